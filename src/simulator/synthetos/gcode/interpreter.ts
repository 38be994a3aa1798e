import type { SynthetosMachine } from '../machine.js';
import { type Modes, NO_MOTION } from '../modes.js';
import { mapNames } from '../settings.js';
import { Refusal } from '../status.js';
import { ON, type Tooling } from '../tooling.js';
import { arc } from './arc.js';
import { type Block, parseBlock } from './block.js';
import {
  clearOrigin,
  enableOrigin,
  selectCoordinates,
  setOffsets,
  setOrigin,
  setPosition,
  setToolOffset,
  storePosition,
  TOOLS,
} from './offsets.js';
import { endProgram, stopProgram } from './program-flow.js';
import { goToStored, straight } from './straight.js';
import { toMillimetres } from './targets.js';

type Step = (machine: SynthetosMachine, block: Block) => void;
/** Codes that exclude each other: the last one on a line runs. */
export type Stage = Record<string, Step>;

const INVALID_T = 181;
const HIGHEST_LINE = 2e9;

/** Codes that set a mode to their place in the list. */
const modes = (name: keyof Modes, ...codes: string[]): Stage =>
  mapNames(codes, (_, value) => (machine) => {
    machine.program.modes[name] = value;
  });

const queued =
  (run: (tooling: Tooling) => unknown): Step =>
  (machine) =>
    machine.queue(() => run(machine.tooling));

function setFeed(machine: SynthetosMachine, { words }: Block): void {
  const { modes } = machine.program;
  const feed = words.get('F') ?? 0;
  modes.feed = modes.feedMode === 0 ? feed : toMillimetres(machine, feed);
}

function setSpeed(machine: SynthetosMachine, { words }: Block): void {
  const speed = words.get('S') ?? 0;
  machine.tooling.checkSpeed(speed);
  machine.queue(() => machine.tooling.setSpeed(speed));
}

function selectTool(machine: SynthetosMachine, { words }: Block): void {
  const selectedTool = Math.trunc(words.get('T') ?? 0);
  if (selectedTool > TOOLS && !machine.traits.lacks.includes('G43')) throw new Refusal(INVALID_T);
  machine.queue(() => Object.assign(machine.tooling, { selectedTool }));
}

function dwell({ planner, defect, traits }: SynthetosMachine, { words }: Block): void {
  const ms = Math.max(0, words.get('P') ?? 0) * (defect === 'short-dwell' ? 500 : 1000);
  planner.push({ kind: 'dwell', ms: ms === 0 && traits.zeroDwellHangs ? Infinity : ms });
}

/** In the firmware's order of execution. F comes before G20 and G21, so it is read in the units of the line before. */
const BEFORE_MOTION: Stage[] = [
  modes('feedMode', 'G93', 'G94'),
  { F: setFeed },
  { S: setSpeed },
  { T: selectTool },
  { M6: queued((tooling) => Object.assign(tooling, { tool: tooling.selectedTool })) },
  {
    M3: queued((tooling) => tooling.turn(1)),
    M4: queued((tooling) => tooling.turn(2)),
    M5: queued((tooling) => tooling.stopSpindle()),
  },
  { M7: queued((tooling) => Object.assign(tooling, { mist: ON })) },
  {
    M8: queued((tooling) => Object.assign(tooling, { flood: ON })),
    M9: (machine) => machine.queue(() => machine.tooling.stopCoolant(machine.traits.m9StopsMist)),
  },
  { G4: dwell },
  modes('plane', 'G17', 'G18', 'G19'),
  modes('units', 'G20', 'G21'),
  {
    G43: (machine, block) => setToolOffset(machine, block, 'replace'),
    'G43.2': (machine, block) => setToolOffset(machine, block, 'add'),
    G49: (machine, block) => setToolOffset(machine, block, 'cancel'),
  },
  mapNames(
    ['G54', 'G55', 'G56', 'G57', 'G58', 'G59'],
    (_, index) => (machine) => selectCoordinates(machine, index + 1),
  ),
  modes('path', 'G61', 'G61.1', 'G64'),
  modes('distance', 'G90', 'G91'),
  modes('arcDistance', 'G90.1', 'G91.1'),
];

/** Each of these takes the place of the line's move. */
const ACTIONS: Stage = {
  G4: () => {},
  G10: setOffsets,
  G28: (machine, block) => goToStored(machine, block, 'g28'),
  G30: (machine, block) => goToStored(machine, block, 'g30'),
  'G28.1': (machine) => storePosition(machine, 'g28'),
  'G30.1': (machine) => storePosition(machine, 'g30'),
  'G28.3': setPosition,
  G92: setOrigin,
  'G92.1': clearOrigin,
  'G92.2': (machine) => enableOrigin(machine, false),
  'G92.3': (machine) => enableOrigin(machine, true),
};

const MOTIONS = ['G0', 'G1', 'G2', 'G3', 'G80'];

const PROGRAM_FLOW: Stage = {
  ...mapNames(['M0', 'M1', 'M60'], (): Step => stopProgram),
  M2: endProgram,
  M30: endProgram,
};

const KNOWN = new Set([
  ...[...BEFORE_MOTION, ACTIONS, PROGRAM_FLOW].flatMap(Object.keys),
  ...MOTIONS,
  'G53',
  ...'HIJKLNPR',
]);

function move(machine: SynthetosMachine, block: Block): void {
  const { modes } = machine.program;
  const code = block.codes.findLast((one) => MOTIONS.includes(one));
  const motion = code ? MOTIONS.indexOf(code) : modes.motion;
  if (motion === NO_MOTION) modes.motion = motion;
  else (motion < 2 ? straight : arc)(machine, block, motion);
}

/** Reads a line. `extras` are the firmware's own codes, which act like those of `ACTIONS`. */
export function readBlock({ traits, defect }: SynthetosMachine, line: string, extras: Stage): Block {
  return parseBlock(traits.readsPastComments ? line : line.replace(/\(.*/s, ''), (code) => {
    if (traits.ignores.includes(code)) return 'ignore';
    const known = KNOWN.has(code) || code in extras || traits.axes.includes(code.toLowerCase());
    if (known && !traits.lacks.includes(code)) return 'run';
    return defect === 'accepted-bad-gcode' ? 'ignore' : 'refuse';
  });
}

export function runBlock(machine: SynthetosMachine, block: Block, extras: Stage): void {
  const { program, traits, defect } = machine;
  const stepOf = (stage: Stage) => stage[block.codes.findLast((code) => code in stage) ?? ''];
  const line = block.words.get('N') ?? (traits.keepsLineNumber ? program.modes.line : 0);
  if (defect !== 'stale-line-number') program.modes.line = line < 0 || line > HIGHEST_LINE ? 0 : Math.trunc(line);
  // Under G93 every line needs its own F.
  if (program.modes.feedMode === 0) program.modes.feed = 0;
  const last = program.planner.last;
  for (const stage of BEFORE_MOTION) stepOf(stage)?.(machine, block);
  try {
    (stepOf(extras) ?? stepOf(ACTIONS) ?? move)(machine, block);
  } finally {
    // A refused move does not keep the line's M2 from running.
    stepOf(PROGRAM_FLOW)?.(machine, block);
  }
  // Whatever a line queues wakes a parked planner, if the line also opened a cycle.
  if (traits.parks && machine.inCycle && machine.hold === 'off' && program.planner.last !== last) machine.wake();
}
