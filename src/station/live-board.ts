import { isObject, type Json } from '../json.js';
import { printable } from '../printable.js';
import type { WireEvent } from '../protocol/events.js';
import { lineText } from '../protocol/vocabulary.js';
import type { Point } from '../reporters/html-view.js';
import type { BoardView } from './view.js';

const LINES_SHOWN = 100;
const LONGEST_LINE = 300;
const POINTS_KEPT = 400;
const LEAST_GAP_MS = 20;
const AXES = ['posx', 'posy', 'posz', 'posa'] as const;

/** What the page shows of one board, in bounded memory. */
export class LiveBoard {
  /** The firmware's names for the values of `stat`. */
  states: string[] = [];
  #told: Pick<BoardView, 'identity' | 'test' | 'stop'> = { identity: null, test: null, stop: null };
  #stat?: number;
  #position: Point = { t: 0 };
  #path: Point[] = [];
  #gapMs = LEAST_GAP_MS;
  #wire: BoardView['wire'] = [];
  #now = 0;
  #pathAt = 0;
  /** When the test under way began, until its first move begins a new path. */
  #testAt?: number;

  constructor(private readonly name: string) {}

  tell(news: Partial<Pick<BoardView, 'identity' | 'test' | 'stop'>>): void {
    this.#told = { ...this.#told, ...news };
  }

  beginTest(): void {
    this.#testAt = this.#now;
  }

  hear(event: WireEvent): void {
    this.#now = event.t;
    if ('mark' in event) {
      if (event.mark === 'start') this.#see(event.from);
      if (event.mark === 'sample') this.#see(event.values);
      if (event.mark === 'polled') this.#see(event.listed);
      if (event.mark === 'settled') this.#stat = event.stat ?? this.#stat;
      if (event.mark === 'stopped')
        this.tell({ stop: { confirmed: event.confirmed, detail: printable(event.detail) } });
      return;
    }
    const message = event.dir === 'rx' ? event.message : undefined;
    if (message?.kind === 'report') this.#see(message.body);
    // While a machine is being stopped, the replies to our questions may be the only source of its state.
    if (message?.kind === 'reply' && event.own && !message.refused) this.#see(message.body.sr ?? message.body);
    // Our own status requests are left out, because they would hide the other lines.
    if (event.own === 'query') return;
    const text = printable(lineText(event.data).slice(0, LONGEST_LINE));
    this.#wire.push([Math.round(event.t * 10) / 10, event.dir, text, event.own !== undefined]);
    if (this.#wire.length > 2 * LINES_SHOWN) this.#wire = this.#wire.slice(-LINES_SHOWN);
  }

  view(): BoardView {
    const stat = this.#stat;
    return {
      name: printable(this.name),
      ...this.#told,
      state: stat === undefined ? null : (this.states[stat] ?? `state ${stat}`),
      position: this.#position,
      path: [...this.#path],
      wire: this.#wire.slice(-LINES_SHOWN),
    };
  }

  #see(status: Json | undefined): void {
    if (!isObject(status)) return;
    if (typeof status.stat === 'number') this.#stat = status.stat;
    const [old, now] = [this.#position, { ...this.#position }];
    for (const key of [...AXES, 'vel'] as const) if (typeof status[key] === 'number') now[key] = status[key];
    const moved = AXES.some((axis) => old[axis] !== undefined && old[axis] !== now[axis]);
    if (moved && this.#testAt !== undefined) {
      [this.#path, this.#gapMs] = [[{ ...old, t: 0 }], LEAST_GAP_MS];
      [this.#pathAt, this.#testAt] = [this.#testAt, undefined];
    }
    this.#position = now;
    const last = this.#path.at(-1);
    if (!last || this.#testAt !== undefined || (!moved && now.vel === old.vel)) return;
    now.t = Math.round(this.#now - this.#pathAt);
    if (now.t - last.t >= this.#gapMs) this.#path.push(now);
    if (this.#path.length < POINTS_KEPT) return;
    this.#path = this.#path.filter((_, index) => index % 2 === 0);
    this.#gapMs = now.t / this.#path.length;
  }
}
