import { isDeepStrictEqual } from 'node:util';
import type { Controller } from '../board/board.js';
import type { Exchange } from '../board/exchange.js';
import { dialectOf } from '../firmware/families.js';
import type { JsonObject } from '../json.js';
import type { Decoder, Dialect, Identity } from '../protocol/driver.js';
import type { StepGroup, Stop, WireEvent } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import type { Output } from '../protocol/vocabulary.js';
import { type Entry, type MarkEntry, stepsOf } from './format.js';

type MarkOf<Name> = Extract<MarkEntry, { mark: Name }>;
type Group = MarkOf<'begin'> & { index: number };

/** What a person, `--restore-settings` or the end of a run sent: no file asks for it. */
const OUTSIDE_FILES = ['console', 'restore', 'finish'];

/** Takes the place of a board by playing a recording. Each received line is parsed again. */
export class Player implements Controller {
  readonly dialect: Dialect;
  readonly notices: string[] = [];
  readonly withholds = false;
  /** Set once the files ask for other lines than were recorded. */
  mismatch?: string;
  readonly #passedOver: StepGroup[] = [];
  readonly #attempts: Set<string>;
  readonly #choices: MarkOf<'choice'>[];
  readonly #listeners = new Set<(event: WireEvent) => void>();
  readonly #groups: Group[];
  readonly #decoder: Decoder;
  #cursor = 0;
  #last?: StepGroup;

  constructor(
    private readonly entries: Entry[],
    readonly identity: Identity,
  ) {
    this.dialect = dialectOf(identity.firmware, identity.build);
    this.#decoder = this.dialect.decoder();
    this.#choices = entries.filter((entry) => is(entry, 'choice'));
    this.#groups = entries.flatMap((entry, index) =>
      is(entry, 'begin') && !OUTSIDE_FILES.includes(entry.take.phase) ? [{ ...entry, index }] : [],
    );
    this.#attempts = new Set(this.#groups.map(({ take }) => [take.id, take.round, take.attempt].join()));
  }

  get halted(): Halt | undefined {
    return this.#groups.length === 0 && this.entries.some((entry) => is(entry, 'halt')) ? this.#ending() : undefined;
  }

  listen(listener: (event: WireEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Whether the recording holds this attempt at a test. */
  has({ id, round, attempt = 1 }: Partial<StepGroup>): boolean {
    return this.#attempts.has([id, round, attempt].join());
  }

  /** What the operator chose for a test. */
  choiceFor(id: string, round?: number): MarkOf<'choice'>['choice'] | undefined {
    return this.#choices.find((entry) => entry.id === id && entry.round === round)?.choice;
  }

  /** The recorded groups that the files did not ask for. */
  unplayed(): StepGroup[] {
    return [...this.#passedOver, ...this.#groups.map(({ take }) => take).filter(({ attempt = 1 }) => attempt === 1)];
  }

  /** Plays what came before the first group. */
  start(): void {
    this.#playUpTo(this.#groups[0]?.index ?? this.entries.length);
  }

  async exchange({ take, actions }: Exchange): Promise<void> {
    if (OUTSIDE_FILES.includes(take.phase)) return;
    const group = this.#find(take, stepsOf(actions));
    if (!group) return;
    // The decoder still reads the skipped lines, because they may change offsets and units.
    for (const entry of this.entries.slice(this.#cursor, group.index)) eventOf(entry, this.#decoder, true);
    this.#cursor = group.index;
    this.#last = group.take;
    const end = this.#indexOf((entry) => is(entry, 'end') || is(entry, 'halt'));
    this.#playUpTo(end);
    if (!is(this.entries[end], 'end')) throw this.#ending();
    // What came between this group and the next belongs to whichever test is open, as it did then.
    this.#playUpTo(
      this.#indexOf((entry) => is(entry, 'begin') || is(entry, 'halt') || ('own' in entry && entry.own === 'stop')),
      true,
    );
  }

  async read(keys: string[]): Promise<JsonObject> {
    const holdsKeys = (entry: Entry) => is(entry, 'read') && keys.every((key) => key in entry.values);
    const next = this.#groups[0]?.index ?? this.entries.length;
    const entry = this.entries.slice(0, next).findLast(holdsKeys) ?? this.entries.find(holdsKeys);
    return is(entry, 'read') ? entry.values : {};
  }

  /** What the operator said after the last group. */
  answer(): boolean | number | undefined {
    const entry = this.entries.slice(0, this.#cursor).findLast((entry) => is(entry, 'answer') || is(entry, 'end'));
    return is(entry, 'answer') ? (entry.yes ?? entry.number) : undefined;
  }

  async stop(): Promise<Stop> {
    const entry = this.#groups.length === 0 ? this.entries.findLast((entry) => is(entry, 'stopped')) : undefined;
    if (is(entry, 'stopped')) return { confirmed: entry.confirmed, detail: `as recorded: ${entry.detail}` };
    return { confirmed: true, detail: 'a replay has no machine to stop' };
  }

  async outputs(): Promise<Output[]> {
    return this.entries.findLast((entry) => is(entry, 'left'))?.on ?? [];
  }

  async resume(): Promise<string[]> {
    return [];
  }

  // A replay waits for nothing and moves nothing.
  mark(): void {}
  halt(): void {}
  reset(): void {}

  #find(take: StepGroup, steps: string[]): Group | undefined {
    const groups = this.#groups;
    const isAlike = (other: StepGroup) =>
      other.phase === take.phase && other.round === take.round && other.attempt === take.attempt;
    const fits = (group: Group) => isAlike(group.take) && isDeepStrictEqual(group.steps, steps);
    // If an edited value makes a test pass sooner, its recorded retries are not reported as unplayed.
    const isDue = (other: StepGroup) => (other.attempt ?? 1) <= (take.attempt ?? 1);
    const next = groups.find((group) => isDue(group.take));
    const found = next && fits(next) ? next : groups.find((group) => group.take.id === take.id && fits(group));

    if (!found) {
      if (!next) {
        const holds = (name: MarkEntry['mark']) => this.entries.some((entry) => is(entry, name));
        if (holds('halt') || !holds('closed')) throw this.#ending();
        if (!holds('stopped')) throw this.#differs(take, steps, []);
        // After a hard failure nothing was sent, not even the lines that tidy up.
        if (take.phase.startsWith('after')) return undefined;
        throw this.#ending();
      }
      const twin = groups.find((group) => isAlike(group.take) && group.take.label === take.label) ?? next;
      throw this.#differs(take, steps, twin.steps);
    }
    const passed = groups.splice(0, groups.indexOf(found) + 1).filter((group) => group !== found && isDue(group.take));
    const isOpen = ({ take: other }: Group) =>
      other.attempt && [take, this.#last].some((open) => open && open.id === other.id && open.round === other.round);
    const dropped = passed.find(isOpen);
    if (dropped) throw this.#differs(dropped.take, [], dropped.steps);
    for (const group of passed) this.#passedOver.push(group.take);
    return found;
  }

  #differs({ place, phase }: StepGroup, steps: string[], recorded: string[]): Halt {
    const index = Array.from({ length: Math.max(steps.length, recorded.length) }).findIndex(
      (_, i) => steps[i] !== recorded[i],
    );
    const quoted = (step: string | undefined) => (step === undefined ? 'nothing' : JSON.stringify(step));
    const difference =
      index < 0
        ? 'the recording does not have these lines at this point'
        : `step ${index + 1} is now ${quoted(steps[index])}, but ${quoted(recorded[index])} was recorded`;
    this.mismatch = `${place}: the lines to send no longer match the recording: in ${phase}, ${difference}`;
    return new Halt('error', this.mismatch);
  }

  #ending(): Halt {
    const entry = this.entries[this.#indexOf((entry) => is(entry, 'halt'))];
    return is(entry, 'halt') ? new Halt(entry.outcome, entry.reason) : new Halt('error', 'the recording ends here');
  }

  #indexOf(wanted: (entry: Entry) => boolean): number {
    let index = this.#cursor;
    for (let entry = this.entries[index]; entry && !wanted(entry); entry = this.entries[index]) index++;
    return index;
  }

  #playUpTo(end: number, isBetween = false): void {
    for (const entry of this.entries.slice(this.#cursor, end)) {
      const event = eventOf(entry, this.#decoder, isBetween);
      if (event) for (const listener of this.#listeners) listener(event);
    }
    this.#cursor = end;
  }
}

export function is<Name extends MarkEntry['mark']>(entry: Entry | undefined, name: Name): entry is MarkOf<Name> {
  return entry !== undefined && 'mark' in entry && entry.mark === name;
}

function eventOf(entry: Entry, decoder: Decoder, isBetween: boolean): WireEvent | undefined {
  if ('mark' in entry) {
    if (entry.mark === 'port' || entry.mark === 'board' || entry.mark === 'closed') return undefined;
    return entry.mark === 'begin' ? { ...entry, actions: [] } : entry;
  }
  if (entry.dir === 'tx') {
    decoder.sent(entry.data);
    return { ...entry, dir: 'tx' };
  }
  return {
    ...entry,
    dir: 'rx',
    message: entry.echo ? { kind: 'echo' } : decoder.received(entry.data),
    stale: entry.stale || isBetween,
  };
}
