import { rounded } from '../analysis/rounding.js';
import type { Json } from '../json.js';
import type { Settings } from '../protocol/driver.js';
import { HELD, OUTPUT_KEYS } from '../protocol/vocabulary.js';
import type { Claim, Stage } from './case.js';
import { along, axesMoved, type Point } from './geometry.js';
import type { LawName } from './laws.js';
import { isRarelyReported, type Machine } from './machine.js';
import {
  boundsClaims,
  type LimitsOf,
  type Segment,
  speedClaims,
  timingOf,
  toleranceOf,
  traceOf,
  waypointsOf,
} from './motion-claims.js';

/** What the standard says of a line's reply. */
export type Answer = 'accepted' | 'refused' | 'locked' | 'may refuse' | 'unknown';

/** How the lines of a stage leave the machine. */
export type Ending = 'idle' | 'held' | 'stopped short' | 'unknown';

/** The stage that is being written. */
interface Draft extends Pick<Stage, 'send' | 'authors' | 'claims' | 'mayRefuse' | 'capture' | 'isRacy'> {
  replies: number | undefined;
  segments: Segment[];
  /** Seconds of dwells and of pauses. */
  waits: number;
  /** It holds G-code or a step, and so may change the machine's state. */
  acts: boolean;
  /** What the laws cannot tell of its motion. */
  unknown: Set<'path' | 'time' | 'exceptions'>;
  /** The mm in one unit of its reports. Unset once that has changed. */
  unit: number | undefined;
}

const AT_REST = { $in: [1, 3, 4] };
/** Seconds beyond the motion: for a stage, for each of its lines, and for lines whose meaning is unknown. */
const SLACK = { stage: 0.3, line: 0.1, unknown: 1 };
const OUTPUTS: string[] = Object.values(OUTPUT_KEYS);
const LEAST_TIMEOUT = 2;
/** A TinyG's boot loader takes 4.3 s. */
const BOOT_SECONDS = 5;

/** Collects the lines of a case into stages, and gives each stage the checks that the laws call for. */
export abstract class Script {
  readonly stages: Stage[] = [];
  /** Where the machine is once the lines so far have run. For an axis that is uncertain, a guess. */
  at: Point;
  /** The axes that were stopped short: the captured name of where each was, and the guess at that moment. */
  readonly drift = new Map<string, { name: string; guess: number }>();
  /** The standard still tells what the lines do. */
  isKnown = true;
  /** False once something, such as an override, has changed the speeds. */
  isTimed = true;
  /** Whether the firmware's table lets it refuse the lines that are being written. */
  mayRefuse = false;
  /** The feature and choice that is being written. */
  author = '';
  /** How many lines it has written. */
  lineCount = 0;
  /** It may leave something behind that no code of the standard puts back, such as an override. */
  needsClearing = false;
  /** The spindle or the coolant has been switched. */
  hasUsedOutputs = false;
  moves = false;
  acts = false;
  #draft = newDraft(1);
  #carried: Segment[] = [];
  #omits: number[] = [];
  #hasOmitted = false;
  readonly #undo = new Map<string, string>();

  constructor(
    readonly machine: Machine,
    /** As the lines so far leave them. */
    readonly settings: Settings,
  ) {
    this.at = machine.origin;
  }

  readonly limitsOf: LimitsOf = (axis) => this.machine.book.limitsOf(axis, this.settings);

  /** The mm in one unit of the program. */
  abstract get unit(): number;

  /** The claims on the work position and the modes of a machine at rest. */
  protected abstract stateClaims(): Claim[];

  /** The machine has been stopped on its way. From then on the last digits of a position are chance. */
  get hasStopped(): boolean {
    return this.stages.some(({ isStopped }) => isStopped);
  }

  /** Latest first. */
  get undoLines(): string[] {
    return [...this.#undo.values()].reverse();
  }

  /** Starts on the lines of a feature. Once any line is omitted, no law holds for the case. */
  begin(author: string, omits: number[] = []): void {
    [this.author, this.lineCount, this.#omits] = [author, 0, omits];
    this.#hasOmitted ||= omits.length > 0;
    if (this.#hasOmitted) this.doubt();
  }

  /** Notes the line that puts something back. Of several for one thing, the first counts. */
  undo(line: string, thing = line): void {
    if (!this.#undo.has(thing)) this.#undo.set(thing, line);
  }

  /** From here on, only another build can judge the case. */
  doubt(): void {
    this.isKnown = false;
    this.needsClearing = true;
  }

  leaveOpen(...what: ('path' | 'time' | 'exceptions')[]): void {
    for (const one of what) this.#draft.unknown.add(one);
  }

  /** Gives the number of the line's reply. */
  send(line: string, answer: Answer = 'accepted'): number {
    const draft = this.#draft;
    const reply = draft.replies ?? 0;
    if (this.#omits.includes(this.lineCount++)) return reply;
    const { isGcode, moves } = this.machine.dialect.effectsOf(line);
    draft.send.push(line);
    draft.authors.push(this.author);
    draft.acts ||= isGcode || moves;
    if (draft.replies !== undefined) draft.replies++;
    if (answer === 'may refuse' || (answer === 'accepted' && this.mayRefuse)) draft.mayRefuse.push(reply);
    else if (answer !== 'unknown')
      this.claim({ part: 'r', reply, key: 'status', expected: answer === 'accepted' ? 0 : { $not: 0 }, law: answer });
    if (answer !== 'accepted') this.leaveOpen('exceptions');
    return reply;
  }

  /** Adds a step or a real-time command. What it does to the replies that are owed is not known. */
  step(text: string, seconds = 0): void {
    const draft = this.#draft;
    if (this.#omits.includes(this.lineCount++)) return;
    draft.send.push(text);
    draft.authors.push(this.author);
    draft.waits += text === 'reset' && !this.machine.book.resetKeepsPosition ? BOOT_SECONDS : seconds;
    draft.acts = true;
    draft.isRacy ||= draft.segments.length > 0 || !this.isKnown;
    this.uncountReplies();
    this.leaveOpen('time', 'path');
    this.expectState('line', undefined, 'modes');
  }

  /** A line or a step from a phrasebook, whose answer no law tells. */
  anyLine(text: string): void {
    if (/^(del|realtime|reset|~|!)/.test(text)) this.step(text);
    else this.send(text, 'unknown');
  }

  /** For a stage with a line that may get no reply, or several. */
  uncountReplies(): void {
    this.#draft.replies = undefined;
  }

  /** `isSure` where it holds even for a case that the standard no longer tells of. */
  claim(claim: Claim, isSure = false): void {
    if (this.isKnown || (isSure && !(this.#hasOmitted && claim.law))) this.#draft.claims.push(claim);
  }

  /** Replaces what the stage expected of this key so far. Undefined expects nothing. */
  expectState(key: string, expected: Json | undefined, law: LawName): void {
    const { claims } = this.#draft;
    const earlier = claims.findIndex((claim) => claim.part === 'sr' && claim.key === key);
    if (earlier >= 0) claims.splice(earlier, 1);
    if (expected !== undefined && this.machine.stateKeys.includes(key)) this.claim({ part: 'sr', key, expected, law });
  }

  /** Has the stage ask for these keys of `sr`, so that two builds can be compared in them. */
  watch(keys: string[]): void {
    for (const key of keys.filter((one) => this.machine.stateKeys.includes(one)))
      this.claim({ part: 'sr', key, expected: '*' }, true);
  }

  /** Captures where the stage leaves each axis. Gives what claims, in a later stage, that the machine is still there. */
  rememberPlace(): () => void {
    const names = this.machine.axes.map((axis) => [axis, `held${axis}${this.stages.length + 1}`] as const);
    for (const [axis, name] of names) this.#draft.capture[name] = `sr.mpo${axis}`;
    return () => {
      for (const [axis, name] of names) {
        const expected = { $near: `\${${name} + 0}`, $tol: 4 * toleranceOf(this.limitsOf(axis)) };
        this.claim({ part: 'sr', key: `mpo${axis}`, expected, law: 'jump' });
      }
    };
  }

  travel(segment: Segment): void {
    const [, ...later] = segment.points;
    this.#draft.segments.push(segment);
    this.at = later.at(-1) ?? this.at;
    this.moves ||= axesMoved(segment.points).length > 0;
    if (this.drift.size > 0) this.leaveOpen('path', 'time');
  }

  wait(seconds: number): void {
    this.#draft.waits += seconds;
  }

  /** Ends the stage if it holds G-code, for a line that needs a machine at rest. */
  rest(): void {
    if (this.#draft.acts) this.settle();
  }

  /** Ends the stage. In a hold its moves carry over to the next. */
  settle(ending: Ending = 'idle'): void {
    const draft = this.#draft;
    if (draft.send.length === 0) return;
    const segments = [...this.#carried, ...draft.segments];
    const moved = axesMoved(segments.flatMap(({ points }) => points));
    const timings = segments.map((segment) => timingOf(segment, this.limitsOf));
    const atMost = timings.reduce((sum, { atMost }) => sum + atMost, 0) * 1.25 + draft.waits;
    const latest = atMost + SLACK.stage + SLACK.line * draft.send.length;
    if (ending === 'stopped short') this.#markUncertain(segments, moved);
    const uncertain = [...new Set([...this.drift.keys(), ...(ending === 'idle' ? [] : moved)])];
    if (draft.acts) this.#claimRest(ending, uncertain);
    const longestGapMs = segments.length + draft.waits > 0 ? this.#claimMotion(latest) : Infinity;

    const { isKnown } = this;
    const isUntimed = !isKnown || !this.isTimed || draft.unknown.has('time');
    this.stages.push({
      ...{ send: draft.send, replies: draft.replies, mayRefuse: draft.mayRefuse, capture: draft.capture },
      claims: draft.claims.filter(({ part }) => part !== 'r' || draft.replies !== undefined),
      timeout: Math.ceil(LEAST_TIMEOUT + 1.3 * latest + (isUntimed ? SLACK.unknown : 0)),
      authors: [...new Set(draft.authors)],
      isKnown,
      isRacy: draft.isRacy,
      isStopped: ending === 'held' || ending === 'stopped short',
      uncertain,
      longestGapMs,
      path: isKnown && this.drift.size === 0 ? traceOf(draft.segments, this.limitsOf) : [],
      undo: ending === 'held' ? [] : this.undoLines,
    });
    this.acts ||= draft.acts;
    this.#carried = ending === 'held' ? segments : [];
    this.#draft = newDraft(this.unit);
    this.#draft.isRacy = draft.isRacy;
  }

  protected unitChanged(): void {
    this.#draft.unit = undefined;
  }

  /** Each axis that was moving has stopped somewhere on its way. The stage captures where. */
  #markUncertain(segments: Segment[], moved: string[]): void {
    const from = segments[0]?.points[0];
    for (const axis of moved) {
      const [name, guess] = [`${axis}${this.stages.length + 1}`, (along(from, axis) + along(this.at, axis)) / 2];
      this.#draft.capture[name] = `sr.mpo${axis}`;
      this.drift.set(axis, { name, guess });
      this.at = { ...this.at, [axis]: guess };
    }
  }

  #claimRest(ending: Ending, uncertain: string[]): void {
    const { claims, capture, unknown } = this.#draft;
    const { axes, book, stateKeys } = this.machine;
    const isLifted = ending !== 'idle' && Number(this.settings.get(book.liftSetting ?? '')) > 0;
    if (ending === 'held') this.claim({ part: 'sr', key: 'stat', expected: HELD, law: 'held' });
    if (ending === 'stopped short' && isLifted) this.doubt();
    for (const axis of ending === 'unknown' ? [] : axes) {
      const { name, guess = 0 } = this.drift.get(axis) ?? {};
      const isOpen = (ending !== 'idle' && uncertain.includes(axis)) || (axis === 'z' && isLifted);
      const further = rounded(along(this.at, axis) - guess, 4);
      const $near = name === undefined ? further : `\${${name} ${further < 0 ? '-' : '+'} ${Math.abs(further)}}`;
      const expected = { $near, $tol: toleranceOf(this.limitsOf(axis)) * (name === undefined ? 1 : 2) };
      if (!isOpen && !(name && name in capture))
        this.claim({ part: 'sr', key: `mpo${axis}`, expected, law: 'endPoint' });
    }
    if (ending === 'idle') {
      this.claim({ part: 'sr', key: 'stat', expected: AT_REST, law: 'atRest' });
      for (const claim of this.stateClaims()) this.claim(claim);
      if (!unknown.has('exceptions')) this.claim({ part: 'er', expected: [], law: 'quiet' });
    }
    // What no law covers is still asked for, so that two builds can be compared in it.
    const isPlain = this.isKnown && ending === 'idle' && this.#draft.segments.length === 0;
    // A real-time command or a fault may switch an output behind the parser's back.
    const asksOutputs = this.hasUsedOutputs && (ending !== 'idle' || this.#draft.replies === undefined);
    const isAsked = (key: string) => !isRarelyReported(key, book) || (asksOutputs && OUTPUTS.includes(key));
    const others = isPlain ? [] : stateKeys.filter(isAsked);
    const watched = [...axes.map((axis) => `mpo${axis}`), 'stat', ...others];
    const isClaimed = (key: string) => claims.some((claim) => claim.part === 'sr' && claim.key === key);
    for (const key of new Set(watched)) if (!isClaimed(key)) claims.push({ part: 'sr', key, expected: '*' });
  }

  /** Gives the longest gap between reports that still shows every point on the way. */
  #claimMotion(latest: number): number {
    const { segments, unknown, unit, waits, claims } = this.#draft;
    const { axes, book } = this.machine;
    const hasPath = !unknown.has('path') && this.#carried.length === 0 && segments.length > 0;
    const hasTime = this.isTimed && !unknown.has('time') && this.#carried.length === 0;
    const hasRates = hasTime && unit !== undefined;
    const way = waypointsOf(segments, this.limitsOf, book.reportSeconds(this.settings), hasRates);
    if (hasPath) for (const claim of boundsClaims(segments, axes, this.limitsOf)) this.claim(claim);
    if (hasPath && hasTime && way.states.length > 0)
      this.claim({ part: 'sequence', expected: way.states, law: 'path' });
    if (hasTime) {
      const atLeast = segments.reduce((sum, one) => sum + timingOf(one, this.limitsOf).atLeast, waits);
      for (const claim of speedClaims(segments, this.limitsOf, unit)) this.claim(claim);
      this.claim({ part: 'duration', expected: { $gte: rounded(atLeast * 0.9 - 0.04, 2) }, law: 'tooSoon' });
      this.claim({ part: 'duration', expected: { $lte: rounded(latest, 2) }, law: 'tooLate' });
    }
    // The way is followed only where a check needs it.
    if (!claims.some(({ part }) => part === 'always')) claims.push({ part: 'always', key: 'vel', expected: '*' });
    return (1000 * way.seconds) / 2;
  }
}

function newDraft(unit: number): Draft {
  const lines = { send: [], authors: [], claims: [], replies: 0, mayRefuse: [], capture: {} };
  return { ...lines, segments: [], waits: 0, acts: false, isRacy: false, unknown: new Set(), unit };
}
