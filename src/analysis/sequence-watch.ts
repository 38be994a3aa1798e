import { isDeepStrictEqual } from 'node:util';
import { field, type Json, type JsonObject } from '../json.js';
import { isPosition, isRunning } from '../protocol/vocabulary.js';
import { codesIn } from './gcode-words.js';
import { matches } from './matchers.js';

/** At each end of the states that a failure shows. */
const STATES_SHOWN = 10;
const PROGRAM_STOPS = ['m0', 'm1', 'm2', 'm30', 'm60'];

type Kind = 'status' | 'queue';
type Reading = { key: string; value: Json; kind: Kind; isSure: boolean };

/** Follows the reports through a list of states, in bounded memory. Each state needs a report of its own. */
export class SequenceWatch {
  /** What met each state so far, counting only positions that were surely the machine's own. */
  readonly proven: Reading[][] = [];
  /** The same, taking every position at its word. */
  readonly claimed: Reading[][] = [];
  readonly keysSeen = new Set<string>();

  /** A filtered report leaves out what did not change, so each value holds until the next. */
  readonly #latest = new Map<string, Reading>();
  readonly #keys: string[];
  readonly #shown: JsonObject[] = [];
  #omitted = 0;
  #mayPark = false;

  constructor(
    private readonly states: JsonObject[],
    private readonly precisionOf: (key: string) => number,
  ) {
    this.#keys = [...new Set(states.flatMap(Object.keys))];
  }

  /** Each change of the keys that the states name. */
  get seen(): Json[] {
    const gap = this.#omitted > 0 ? [`${this.#omitted} more`] : [];
    return [...this.#shown.slice(0, STATES_SHOWN), ...gap, ...this.#shown.slice(STATES_SHOWN)];
  }

  /** The status before the first line, or none after a reset. It meets no state by itself. */
  startFrom(status: JsonObject = {}): void {
    this.#latest.clear();
    this.#take(status, 'status', true);
  }

  sent(line: string): void {
    this.#mayPark ||= this.states.length > 0 && codesIn(line).some((code) => PROGRAM_STOPS.includes(code));
  }

  report(body: JsonObject, kind: Kind): void {
    const now = (key: string) => field(body, key) ?? this.#latest.get(key)?.value;
    const moves = (vel: Json | undefined) => typeof vel === 'number' && vel !== 0;
    const endsMotion = moves(this.#latest.get('vel')?.value) && !isRunning(now('stat')) && !this.#mayPark;
    this.#take(body, kind, moves(now('vel')) || endsMotion);
    this.#advance(kind);
  }

  /** The board was asked while at rest. No report renews `others`, so they hold only for this moment. */
  atRest(listed: JsonObject, others: JsonObject, isParked: boolean): void {
    const passing = Object.fromEntries(Object.entries(others).filter(([, value]) => value !== null));
    this.#take({ ...passing, ...listed }, 'status', !isParked);
    this.#advance('status');
    for (const key of Object.keys(passing)) if (!Object.hasOwn(listed, key)) this.#latest.delete(key);
  }

  #take(body: JsonObject, kind: Kind, hasTruePosition: boolean): void {
    if (this.states.length === 0) return;
    for (const [key, value] of Object.entries(body)) {
      const before = this.#latest.get(key);
      const isSure = hasTruePosition || !isPosition(key) || (!!before?.isSure && before.value === value);
      this.#latest.set(key, { key, value, kind, isSure });
      this.keysSeen.add(key);
    }
  }

  #advance(kind: Kind): void {
    const known = this.#keys.flatMap((key) => this.#latest.get(key) ?? []);
    const meet = (met: Reading[][], usable: Reading[]) => {
      const state = this.states[met.length] ?? {};
      const named = usable.filter(({ key }) => Object.hasOwn(state, key));
      const values = valuesOf(named);
      const holds = ([key, expected]: [string, Json]) => matches(expected, field(values, key), this.precisionOf(key));
      // A queue report says nothing new of the status, nor the other way round.
      if (named.some((one) => one.kind === kind) && Object.entries(state).every(holds)) met.push(named);
    };
    meet(this.claimed, known);
    meet(
      this.proven,
      known.filter(({ isSure }) => isSure),
    );

    const state = valuesOf(known);
    if (known.length === 0 || isDeepStrictEqual(state, this.#shown.at(-1))) return;
    if (this.#shown.push(state) > 2 * STATES_SHOWN) this.#omitted += this.#shown.splice(STATES_SHOWN, 1).length;
  }
}

export const valuesOf = (known: Reading[]): JsonObject =>
  Object.fromEntries(known.map(({ key, value }) => [key, value]));
