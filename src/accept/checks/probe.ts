import { rounded } from '../../analysis/rounding.js';
import { lines, stateIn, troubleIn } from '../bench-machine.js';
import { Fault } from '../fault.js';
import { STRIDE } from '../guarded-moves.js';
import { AXES } from '../steps.js';
import type { Checker, Trial } from '../trial.js';
import { mm } from '../words.js';
import { inputOfProbe } from './by-hand.js';
import { depthOf, homeOf, IN_HOMING_ORDER } from './homing.js';
import { travelTo } from './travel.js';

const SEARCH_FEED = 100;
const TOUCH_FEED = 25;
const LIFT = 1;
/** How far below the plate a later touch may go. */
const GIVE = 0.5;
const TOUCHES = 10;
const TOLERANCE = 0.02;

/** Does work in the middle of the table, and goes home again. */
async function overPlate(trial: Trial, work: () => Promise<void>): Promise<void> {
  await homeOf(trial);
  inputOfProbe(trial);
  for (const axis of AXES) await trial.need('slow-travel', axis);
  for (const axis of ['x', 'y'] as const) await travelTo(trial, axis, (trial.travelled[axis] ?? 0) / 2);
  await work();
  for (const axis of IN_HOMING_ORDER) await travelTo(trial, axis, 0);
}

/** Probes down to a distance below home. Gives the Z of the touch, and lifts off it. */
async function touch(trial: Trial, depth: number, feed: number): Promise<number | undefined> {
  const { machine, setup } = trial;
  const { frame } = setup.probe;
  const distance = depth - (await depthOf(trial, 'z'));
  inputOfProbe(trial);
  trial.nearHome.delete('z');
  await machine.setLimits({ hard: true, cycle: 'probing' });
  // TinyG takes a probing move's target as absolute even under G91.
  const here = Number(
    stateIn(await machine.insist('Preparing to probe', lines('G80 G21 G90 G94'), { keys: [frame] }))[frame],
  );
  if (!Number.isFinite(here))
    throw new Fault('The board did not report its work position, which a probing move needs.');
  const seen = await machine.run(lines(`G38.2 Z${rounded(here - distance)} F${feed}`), {
    seconds: (60 * distance) / feed,
  });
  const result = seen.probe.result?.values;
  if (result && !result.e) return undefined;
  const trouble =
    troubleIn(machine.bench.board, seen) ?? (typeof result?.z === 'number' ? undefined : seen.probe.whyNone);
  // g2core 101.03 has no result to give for a miss.
  if (trouble && (await depthOf(trial, 'z')) > depth - 0.05) return undefined;
  if (trouble) throw new Fault(`Probing failed, because ${trouble}. Check the probe and ${setup.probe.setting}.`);
  trial.plate = await depthOf(trial, 'z');
  await machine.debounce();
  await travelTo(trial, 'z', Math.max(0, trial.plate - LIFT), false);
  await machine.debounce();
  return Number(result?.z);
}

export const plate: Checker = (trial) =>
  overPlate(trial, async () => {
    // The travel ends this much above a plate that it touched.
    const depth = Math.min(trial.lengthOf('z'), (trial.travelled.z ?? 0) + STRIDE + LIFT);
    if ((await touch(trial, depth, SEARCH_FEED)) === undefined) {
      const { input, setting } = trial.setup.probe;
      const cause = trial.has('probe-input')
        ? 'The probe works by hand, so the plate is missing, too low, or not connected.'
        : `There is no probe, or no plate under it: check both, the wiring to ${input?.name}, and ${setting}.`;
      throw new Fault(
        `The probe touched nothing in ${mm(depth)}. ${cause} If the machine has no probe, add --skip-tag probe.`,
      );
    }
    trial.pass('probe', 'touches the plate');
  });

export const probeAgain: Checker = async (trial, _, tolerance = TOLERANCE) => {
  await trial.need('plate');
  await overPlate(trial, async () => {
    const depth = trial.plate ?? 0;
    await travelTo(trial, 'z', Math.max(0, depth - LIFT));
    const heights: number[] = [];
    while (heights.length < TOUCHES) {
      const height = await touch(trial, depth + GIVE, TOUCH_FEED);
      if (height === undefined)
        throw new Fault(
          'The probe did not touch the plate again. The plate has moved, the contact is loose, or Z loses steps.',
        );
      heights.push(height);
    }
    const spread = Math.max(...heights) - Math.min(...heights);
    const cause = `The probe touches at heights up to ${rounded(spread)} mm apart. Look for a loose or dirty plate, noise on its wire, or play in Z.`;
    trial.measure(`Spread of ${TOUCHES} probe touches`, 'z', spread, { max: trial.toleranceOf('z', tolerance) }, cause);
  });
};
