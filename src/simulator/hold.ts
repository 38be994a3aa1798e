import type { Machine } from './machine.js';

/** What a board does about `!`, `~` and `%`. Requests wait until the machine can act on them, which `poll` checks. */
export interface Hold {
  hold(): void;
  resume(): void;
  flush(): void;
  poll(): void;
}

/** The hold of TinyG and of g2core 100: the machine stops where it is, and G-code goes on being queued. */
export class InPlaceHold implements Hold {
  private wanted: 'resume' | 'flush' | undefined;

  constructor(
    protected readonly machine: Machine,
    private readonly flushed: () => void,
  ) {}

  hold(): void {
    const { machine } = this;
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

  resume(): void {
    if (this.machine.hold !== 'off') this.wanted ??= 'resume';
  }

  flush(): void {
    this.wanted = 'flush';
  }

  poll(): void {
    const { machine, wanted } = this;
    const { hold, planner } = machine;
    const still = hold === 'held' || !planner.current;
    if (!wanted || !still || (wanted === 'flush' && planner.dwell)) return;
    this.wanted = undefined;
    if (wanted === 'flush' && !(hold === 'held' && machine.defect === 'ignored-flush')) {
      machine.flush();
      machine.closeCycle();
    } else {
      machine.hold = 'off';
      machine.tooling.resume();
      planner.resume();
    }
    if (wanted === 'flush') this.flushed();
  }
}
