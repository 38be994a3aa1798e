import { field } from '../json.js';
import type { TestRecord, WireLine } from '../record/schema.js';
import type { Conduct, Sides } from './behaviour.js';

/** How much of what a test did depends on the moment at which a real-time command reached the board. */
export interface Timing {
  moved: boolean;
  /** It sent a hold, a flush, a kill or the like. */
  isInterrupted: boolean;
  /** The machine was stopped short, at a place that is chance. */
  isStoppedShort: boolean;
  /** The command came so near the start or the end of the motion that it may have missed it. */
  isRace: boolean;
}

/** A line of real-time bytes, other than a bare resume. A byte above 127 is kept as U+FFFD. */
const INTERRUPT = /^~*[!%\x04\x18\x80-\xff\ufffd][!%~\x04\x18\x80-\xff\ufffd]*$/;
/** The steps that send such bytes count as a reset does. */
const STEP = /^\s*(reset|realtime\s.*)\s*$/i;
const MOTION = /^(?![{$](?!j=|"?gc)).*[xyzabcuvwijk]\s*[-+.\d]/i;
/** A firmware drops a hold that comes before it has begun to move. */
const START_MS = 100;
/** The last report of a motion can come this long after its end. */
const END_MS = 300;
const HELD = 6;

export function timingOf(sides: Sides<Conduct>): Timing {
  const tests = sides.map(({ test }) => test);
  const moved = tests.some(({ trace }) => trace);
  const held = sides.map(({ test, after }) => test.settled?.rest === 'held' || field(after, 'stat') === HELD);
  const commands = tests.map(realTimeOf);
  const isInterrupted = held.includes(true) || commands.some((sent) => sent.some((command) => INTERRUPT.test(command)));
  const isResumed = (sent: string[]) => sent.length === 0 || /^[!~]*~$/.test(sent.join(''));
  const raisedAlarm = moved && tests.every(({ exceptions }) => exceptions.length > 0);
  return {
    moved,
    isInterrupted,
    isStoppedShort: raisedAlarm || held.includes(true) || !commands.every(isResumed),
    isRace:
      isInterrupted &&
      tests.some((test, side) => racesStart(test) || (held[1 - side] && !held[side] && racesEnd(test))),
  };
}

/** The wire has the hooks' commands too, but may lack its middle, and has no steps. */
function realTimeOf({ wire = [], wireOmitted, terms }: TestRecord): string[] {
  const written = [terms?.before ?? [], terms?.send ?? []].flat().map((line) => String(line).replace(STEP, '\x18'));
  const sent = [
    ...written.filter((line) => wireOmitted || line === '\x18'),
    ...wire.filter(isTheTests).map(({ data }) => data),
  ];
  return sent.filter((line) => INTERRUPT.test(line) || line === '~');
}

const isTheTests = ({ dir, own }: WireLine) => dir === 'tx' && !own;

/** The test's own lines begin with its trace. */
function firstSent({ wire = [], trace }: TestRecord, pattern: RegExp): number {
  const start = trace?.[0]?.t ?? Infinity;
  return wire.find((line) => isTheTests(line) && line.t >= start && pattern.test(line.data))?.t ?? Number.NaN;
}

function racesStart(test: TestRecord): boolean {
  return Math.abs(firstSent(test, INTERRUPT) - firstSent(test, MOTION)) < START_MS;
}

function racesEnd(test: TestRecord): boolean {
  const lastMoving = test.trace?.findLast(({ vel }) => vel !== 0)?.t ?? -Infinity;
  return lastMoving - firstSent(test, INTERRUPT) < END_MS;
}
