import type { SynthetosMachine } from '../machine.js';
import { STATE, STATUS } from '../status.js';
import { FUNCTION, isActive } from './pins.js';
import { ALARM, halt, type Stops } from './stops.js';

const ACTION = { stop: 1, fastStop: 2, halt: 3, alarm: 5, shutdown: 6, panic: 7, reset: 8, limit: 9 };

/** What a g2core does when an input changes. */
export class Switches {
  /** The input of a limit that was hit. It is kept while `lim` is 0, and raised when that changes. */
  private limit: number | undefined;

  constructor(
    private readonly machine: SynthetosMachine,
    private readonly stops: Stops,
    private readonly reset: () => void,
  ) {}

  changed(input: number): void {
    const { machine } = this;
    const { routine } = machine;
    const active = isActive(machine, input);
    if (active === undefined) return;
    if (routine?.input !== input) {
      machine.reports.request('later');
      if (active) this.act(input);
    } else if (active || routine.kind === 'probing') {
      routine.contact = machine.planner.position;
      machine.skipMove();
    }
  }

  poll(): void {
    const { limit } = this;
    if (limit === undefined || !this.machine.setting('lim')) return;
    this.limit = undefined;
    this.stops.alarm(STATUS.limitHit, `Limit hit [$clear to reset, $lim=0 to override] - input ${limit}`);
  }

  private act(input: number): void {
    const { machine, stops } = this;
    const [action, purpose] = [machine.setting(`di${input}ac`), machine.setting(`di${input}fn`)];
    const raise = (status: number, name: string) => stops.alarm(status, `System ${name} - input ${input}`);
    if (action === ACTION.stop || action === ACTION.fastStop) stops.stopForInput();
    if (action === ACTION.halt) halt(machine, STATE.ready);
    if (action === ACTION.alarm) raise(ALARM.host, 'alarm');
    if (action === ACTION.shutdown || purpose === FUNCTION.shutdown) raise(ALARM.shutdown, 'shutdown');
    if (action === ACTION.panic) raise(ALARM.panic, 'panic');
    if (action === ACTION.limit || purpose === FUNCTION.limit) this.limit = input;
    if (action === ACTION.reset) this.reset();
  }
}
