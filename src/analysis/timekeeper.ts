// Separates the machine's time from the host's during one attempt, and finds the checks that a stall of the host may
// have decided.

import type { Dialect } from '../protocol/driver.js';
import type { Rest, WireEvent } from '../protocol/events.js';
import { ReportedState } from '../protocol/reported-state.js';
import { isPosition, isRunning } from '../protocol/vocabulary.js';
import type { Attempt, Check } from '../record/schema.js';
import { codesIn } from './gcode-words.js';
import { isStep, type Stall, Stopwatch, sumOf } from './stopwatch.js';
import { PLANNER_LINES } from './wire-delays.js';

/** What a stall held back while the machine worked. Each makes more of the outcome chance than the one before. */
const LATENESS = ['lines', 'queries', 'commands'] as const;
type Lateness = (typeof LATENESS)[number];

/**
 * A step that a stall delays by less than this is not late. Chosen: a test must allow for that much even on a quiet
 * host.
 */
const LATE_MS = 100;
/**
 * How long the machine may go unseen before `sequence` can miss a state, and before `always` proves too little. Chosen:
 * about one report interval, and a few of them.
 */
const BLIND_MS = { sequence: 100, always: 400 };
/** The most that a busy host adds to a line's round trip. Chosen: any longer delay counts as a stall (`STALL_MS`). */
const TURNAROUND_MS = 60;
/** Motion that goes on for this long after a feed hold has arrived is no braking. Chosen: g2core's report interval, twice. */
const BRAKING_MS = 500;
const LIVE_REPLY = /^r\b.*\.(stat|state|macs|cycs|mots|hold|vel|feed|line|qr|(pos|mpo)\.?[a-z])$/;
const JUDGED = /^(r|sr|er|prb|always|sequence|duration|text|snapshot)\b/;

/** One group of steps, as it goes out. */
interface Group {
  isSend: boolean;
  watch: Stopwatch;
  /** When the first step went out that sets the machine to work. */
  workAt?: number;
  isJogging: boolean;
  /** When the last step of each kind went out, after that. */
  lastAt: Partial<Record<Lateness, number>>;
  /** The real-time commands after that, and how the machine came to rest. */
  commands: string[];
  rest?: Rest;
  /** When a report last showed it moving. */
  movedAt?: number;
  /** When a report first showed it standing after that, with no later step to set it going. */
  stoppedAt?: number;
  dwells?: boolean;
  firstAt?: number;
  previousAt?: number;
  gaps: { count: number; firstMs: number; laterMs: number };
}

export class Timekeeper {
  /** The groups up to `send`. Those after it change no verdict. */
  readonly #groups: Group[] = [];
  #current?: Group;
  readonly #state = new ReportedState();

  constructor(private readonly dialect: Dialect) {}

  add(event: WireEvent): void {
    if ('mark' in event && event.mark === 'begin') {
      const { phase } = event.take;
      const gaps = { count: 0, firstMs: 0, laterMs: 0 };
      const group = {
        isSend: phase === 'send',
        watch: new Stopwatch(),
        isJogging: false,
        lastAt: {},
        commands: [],
        gaps,
      };
      this.#current = phase.startsWith('after') ? undefined : group;
      if (this.#current) this.#groups.push(group);
    }
    const group = this.#current;
    group?.watch.add(event);
    if (group && 'mark' in event && event.mark === 'settled') group.rest = event.rest;
    if (group && isStep(event)) this.#step(group, event.t, event.data.replace(/\r?\n$/, ''));
    if (!group || !('message' in event) || event.message.kind !== 'report') return;
    const isElsewhere = this.#state.add(event.message.body).some(isPosition);
    const { vel, stat } = this.#state.values;
    if (vel && isElsewhere) group.movedAt = event.t;
    const stands = group.movedAt !== undefined && vel === 0 && !isRunning(stat);
    group.stoppedAt = stands ? (group.stoppedAt ?? event.t) : undefined;
  }

  /** How long the machine worked on `send`, from the first line that takes time. Host delays widen the bounds. */
  get time(): Attempt['time'] {
    const group = this.#groups.find(({ isSend }) => isSend);
    const bounds = group?.watch.bounds(group.movedAt);
    if (group?.firstAt === undefined || !bounds || group.watch.waitedForOperator) return undefined;
    const { count, firstMs, laterMs } = group.gaps;
    // A later line may have waited for room in the planner, which is the machine's time.
    const hostMs = firstMs + Math.min(laterMs, 1.5 * (firstMs / PLANNER_LINES) * Math.max(0, count - PLANNER_LINES));
    const origin = group.workAt ?? group.firstAt;
    const beforeMs = group.watch.since(origin);
    // Pauses and queries after the last move are no work of the machine's.
    const workMs = group.dwells ? Infinity : group.watch.since(group.stoppedAt ?? Infinity);
    const leastMs = Math.min(bounds.atLeastMs - bounds.workedMs, workMs);
    const rounded = (ms: number) => Math.max(0, Math.round(ms));
    return {
      atLeastMs: rounded(leastMs - beforeMs - hostMs),
      atMostMs: rounded(bounds.atMostMs - beforeMs),
    };
  }

  get late(): Lateness | undefined {
    const isLate = (kind: Lateness) => (group: Group) => {
      const lastAt = group.lastAt[kind] ?? -Infinity;
      // A stall just after a step may have caught it on its way out.
      const holdsUp = ({ t, heldUp }: Stall) => heldUp && t < lastAt + LATE_MS;
      const stalls = stallsAtWork(group).filter(holdsUp);
      return sumOf(stalls) >= LATE_MS && !(kind === 'commands' && this.#ignoredItsHold(group, stalls));
    };
    return LATENESS.findLast((kind) => this.#groups.some(isLate(kind)));
  }

  /** Turns each check whose outcome a stall may have decided into an unchecked one. */
  allowFor(checks: Check[]): Check[] {
    const stalls = this.#groups.flatMap(stallsAtWork);
    if (stalls.length === 0) return checks;
    const { late } = this;
    // A board that sends its reports unasked was watched all the same.
    const unwatched = this.#groups.flatMap((group) => (group.isSend ? stallsAtWork(group) : []));
    const mustBeAsked = this.dialect.realtime.status !== undefined;
    const blindMs = Math.max(0, ...unwatched.filter(({ reports }) => mustBeAsked || reports < 2).map(({ ms }) => ms));
    const endsOnTarget = this.#groups.every((group) => this.#endsOnTarget(group));
    const seconds = (sumOf(stalls) / 1000).toFixed(1);
    return checks.map((check) => {
      if (check.cause || !isDecidedByStall(check, late, blindMs)) return check;
      if (endsOnTarget && check.path.startsWith('sr.') && isPosition(check.path.slice('sr.'.length))) return check;
      const effect = late ? 'a step was sent late' : 'part of the motion was not seen';
      const seen =
        check.outcome === 'failed' && check.actual !== undefined ? ` (got ${JSON.stringify(check.actual)})` : '';
      const note = `the host stalled for ${seconds} s, so ${effect}${seen}`;
      return { ...check, outcome: 'unchecked', cause: 'stall', marginal: undefined, note };
    });
  }

  /** A move that was only held and resumed ends in the same place, however late either command came. */
  #endsOnTarget({ commands, isJogging, rest }: Group): boolean {
    const { hold, resume } = this.dialect.realtime;
    const onlyPauses = !isJogging && commands.every((command) => command === hold || command === resume);
    return onlyPauses && rest === 'idle' && commands.at(-1) !== hold;
  }

  /** The machine was seen moving long after its only command, a feed hold, must have arrived. It then ran to its end. */
  #ignoredItsHold(group: Group, delaying: Stall[]): boolean {
    const { commands, isJogging, rest, lastAt, movedAt = -Infinity } = group;
    if (isJogging || rest !== 'idle' || commands.join() !== this.dialect.realtime.hold) return false;
    const arrivedAt = Math.max(lastAt.commands ?? Infinity, ...delaying.map(({ endedAt }) => endedAt));
    // A later stall makes the reports of motion look newer than they are.
    const later = stallsAtWork(group).filter((stall) => !delaying.includes(stall) && stall.endedAt > arrivedAt);
    return movedAt - sumOf(later) > arrivedAt + BRAKING_MS;
  }

  #step(group: Group, t: number, line: string): void {
    const { realtime, effectsOf } = this.dialect;
    const { isRealtime, isGcode, moves } = effectsOf(line);
    const dwells = line.includes('4') && codesIn(line).includes('g4');
    const starts = moves || dwells || (isRealtime && !!realtime.resume && line.includes(realtime.resume));
    group.firstAt ??= t;
    group.dwells ||= dwells;
    if (starts) group.stoppedAt = undefined;
    if (group.workAt !== undefined) {
      // A jog is refused, or refuses G-code, according to whether the machine still moves.
      const isCommand = group.isJogging || (isRealtime && line !== realtime.status);
      group.lastAt[isCommand ? 'commands' : isGcode ? 'lines' : 'queries'] = t;
      if (isCommand) group.commands.push(line);
    } else if (starts) {
      [group.workAt, group.previousAt, group.gaps] = [t, undefined, { count: 0, firstMs: 0, laterMs: 0 }];
    }
    group.isJogging ||= moves && !isGcode;
    const { previousAt, gaps } = group;
    if (previousAt !== undefined)
      gaps[gaps.count++ < PLANNER_LINES ? 'firstMs' : 'laterMs'] += Math.min(t - previousAt, TURNAROUND_MS);
    group.previousAt = t;
  }
}

/** The stalls between the first step that set the machine to work and its rest. */
function stallsAtWork({ watch, workAt = Infinity }: Group): Stall[] {
  const restMs = watch.bounds()?.atMostMs ?? Infinity;
  return watch.stalls.filter(({ t, endedAt }) => endedAt >= workAt && watch.since(t) <= restMs);
}

function isDecidedByStall({ path, outcome, expected, actual }: Check, late: Lateness | undefined, blindMs: number) {
  if (outcome === 'passed') return path.startsWith('always.') && blindMs >= BLIND_MS.always;
  if (outcome === 'unchecked') return /^(always|sequence)\b/.test(path) && blindMs >= BLIND_MS.sequence;
  if (path.startsWith('sequence[')) return late !== undefined || blindMs >= BLIND_MS.sequence;
  // No stall loses a reply or a report.
  if (actual === undefined && !path.startsWith('er')) return false;
  if (late === 'commands') return JUDGED.test(path);
  // Grbl refuses most `$` lines while it moves.
  const expectsRefusal = /^r\b.*\.status$/.test(path) && expected !== 0 && actual === 0;
  if (late === 'queries' && (LIVE_REPLY.test(path) || expectsRefusal)) return true;
  // A machine that runs out of lines slows down.
  return late !== undefined && /^always\.(vel|stat|state|qr)$/.test(path) && isBelow(actual, expected);
}

/** Whether a check can have failed for a value that is too low, as opposed to one that passed an upper bound. */
function isBelow(actual: Check['actual'], expected: Check['expected']): boolean {
  const { $lt, $lte = $lt } = Object(expected);
  return typeof actual !== 'number' || typeof $lte !== 'number' || actual < $lte;
}
