import type { SynthetosMachine } from './machine.js';

/** What a board does about `!`, `~` and `%`. Requests wait until the machine can act on them, which `poll` checks. */
export interface Hold {
  hold(): void;
  resume(): void;
  flush(): void;
  poll(): void;
}

/** `!` with nothing in motion, on a build that does not drop it. */
export function holdAtRest(machine: SynthetosMachine): void {
  const { traits, planner, lingering } = machine;
  if (traits.idleHold === 'never' || (traits.idleHold === 'afterMove' && !lingering)) return;
  machine.hold = 'idle';
  planner.hold();
  machine.reports.request('now');
}

/** The hold of TinyG and of g2core 100: the machine stops where it is, and G-code goes on being queued. */
export class InPlaceHold implements Hold {
  protected wanted: 'resume' | 'flush' | undefined;

  constructor(
    protected readonly machine: SynthetosMachine,
    private readonly flushed: () => void,
  ) {}

  hold(): void {
    const { machine } = this;
    if (machine.hold === 'off' && !machine.planner.current && !machine.planner.dwell) holdAtRest(machine);
    else this.brake();
  }

  resume(): void {
    if (this.machine.hold !== 'off') this.wanted ??= 'resume';
    else if (this.machine.parked) this.machine.wake();
  }

  flush(): void {
    // A hold that waits for the next move outlasts a flush.
    if (this.machine.hold !== 'idle' || this.machine.traits.idleHold !== 'afterMove') this.wanted = 'flush';
  }

  /** Enters an alarm that lasts until it is cleared, and drops what moves or is about to. */
  latch(state: number): void {
    const { machine } = this;
    machine.state = state;
    this.brake();
    if (machine.hold !== 'off' || machine.inCycle) this.flush();
  }

  poll(): void {
    const { machine, wanted } = this;
    const { planner, traits } = machine;
    if (machine.hold === 'idle' && planner.first?.kind === 'move') machine.hold = 'held';
    const held = machine.hold === 'held';
    if (!wanted || machine.hold === 'stuck' || (planner.current && !held) || (wanted === 'flush' && planner.dwell))
      return;
    this.wanted = undefined;
    if (wanted === 'flush' && !(held && machine.defect === 'ignored-flush')) {
      machine.flush();
      if (machine.inCycle || traits.cycleOpensOn === 'line') machine.closeCycle();
      else machine.reports.request('now');
    } else {
      machine.hold = 'off';
      if (traits.cycleOpensOn === 'arc' && held) machine.openCycle();
      machine.tooling.resume();
      planner.resume();
    }
    if (wanted === 'flush') this.flushed();
  }

  protected brake(): void {
    const { machine } = this;
    // Homing and probing take any hold for their switch, and go on to their next step.
    if (machine.routine?.stat !== undefined) machine.skipMove();
    if (machine.hold !== 'off' || !machine.planner.current) return;
    machine.hold = 'braking';
    machine.planner.brake(() => {
      machine.hold = 'held';
      machine.tooling.pause();
      machine.reports.request('now');
      // A hold that came too late to leave anything to do ends with the cycle.
      if (machine.planner.pending === 0) this.resume();
    });
  }
}
