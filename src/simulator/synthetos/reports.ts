import type { Defect } from '../defects.js';
import type { Timeline } from '../timeline.js';
import type { Field } from './fields.js';
import { STATE } from './status.js';
import type { Traits } from './traits.js';

type Read = (key: string) => string | Field[];

/** What reports need to know of their machine. */
interface Subject {
  timeline: Timeline;
  traits: Pick<Traits, 'defaultReport' | 'reportsOvertake' | 'repeatsStop'>;
  defect: Defect | undefined;
  planner: { moving: boolean; current: object | undefined };
  setting(key: string): number;
}

const STOPPED = [String(STATE.stopped), String(STATE.ended)];

/** When status and queue reports are due, and what goes into them. */
export class Reports {
  private chosen: string[] | undefined;
  /** The last values sent, by place in the list and not by key: a new list can leave a new key unreported. */
  private sent: unknown[] = [];
  private wanted: { due: boolean; cancel?: () => void } | undefined;
  private motionUnreported = false;
  private queueDue = false;
  added = 0;
  removed = 0;

  constructor(private readonly machine: Subject) {}

  get keys(): string[] {
    return this.chosen ?? this.machine.traits.defaultReport;
  }

  set keys(keys: string[]) {
    this.chosen = keys;
  }

  restoreDefaults(): void {
    this.chosen = undefined;
    this.sent = [];
  }

  request(when: 'now' | 'later'): void {
    const { timeline, traits, setting } = this.machine;
    if (this.wanted && !(when === 'now' && traits.reportsOvertake)) return;
    this.wanted?.cancel?.();
    this.wanted =
      when === 'now'
        ? { due: true }
        : { due: false, cancel: timeline.inBackground(Math.max(1, setting('si')), () => this.fallDue()) };
  }

  private fallDue(): void {
    this.wanted = { due: true };
  }

  motionBegan(): void {
    this.motionUnreported = true;
    this.request('later');
  }

  /** The status report to send now, if any. Under `sv` 0 a request waits for reports to come back on. */
  takeStatus(read: Read): Field[] | undefined {
    const { planner, setting, traits, defect } = this.machine;
    if (!this.wanted?.due || setting('sv') === 0) return undefined;
    this.wanted = undefined;
    if (planner.moving) this.request('later');

    const all = this.keys.map((key): Field => [key, read(key)]);
    const filtered = setting('sv') === 1;
    const repeated = ([key, value]: Field) => traits.repeatsStop && key === 'stat' && STOPPED.includes(String(value));
    const fields = filtered ? all.filter((field, index) => field[1] !== this.sent[index] || repeated(field)) : all;
    if (filtered) for (const [index, [, value]] of all.entries()) this.sent[index] = value;

    const final = this.motionUnreported && !planner.current;
    if (final) this.motionUnreported = false;
    return fields.length === 0 || (final && defect === 'lost-final-report') ? undefined : fields;
  }

  queueChanged(by: number): void {
    if (by > 0) this.added++;
    if (by < 0) this.removed++;
    this.queueDue = this.machine.setting('qv') > 0;
  }

  resetQueueCounts(): void {
    this.added = this.removed = 0;
  }

  takeQueue(read: Read): Field[] | undefined {
    if (!this.queueDue) return undefined;
    const fields = (this.machine.setting('qv') === 1 ? ['qr'] : ['qr', 'qi', 'qo']).map(
      (key): Field => [key, read(key)],
    );
    this.queueDue = false;
    this.resetQueueCounts();
    return fields;
  }
}
