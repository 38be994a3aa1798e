import { AXES, type Axis } from '../steps.js';
import type { Checker, Trial } from '../trial.js';
import { listOf, mm, nameOf } from '../words.js';

/** Something about the machine as it will be used, and not as it was set for the run. */
export interface Finding {
  /** A `defect` fails the machine, a `doubt` fails it under `--strict`, and a `remark` is only reported. */
  weight: 'defect' | 'doubt' | 'remark';
  text: string;
}

/** A size is given with some room to spare. Beyond that, the travel setting is another size. */
const slackOf = (length: number) => Math.max(5, 0.05 * length);
const LONG_OVERRUN = 2;

export function findingsOf(trial: Trial): Finding[] {
  const of = (axis: Axis) => trial.axis(axis);
  const excess = (axis: Axis) => of(axis).reach - trial.sizes[axis].length;
  const isOversize = (axis: Axis) => excess(axis) > slackOf(trial.sizes[axis].length);
  const isSoftLimited = (axis: Axis) => of(axis).softLimits && !isOversize(axis);
  const stopsAtFarSwitch = (axis: Axis) => {
    const { farInput, hardLimits } = of(axis);
    const seen = trial.farInputs[axis];
    return seen && seen !== farInput ? seen.isLimit && hardLimits.home : hardLimits.far;
  };
  const hasHardLimit = (axis: Axis) => of(axis).hardLimits.home || stopsAtFarSwitch(axis);
  const isBare = (axis: Axis) => !hasHardLimit(axis) && !isSoftLimited(axis);

  const findings: Finding[] = [];
  const ofAll = (
    weight: Finding['weight'],
    holds: (axis: Axis) => boolean,
    say: (who: string, axes: Axis[]) => string,
  ) => {
    const axes = AXES.filter(holds);
    if (axes.length > 0) findings.push({ weight, text: say(listOf(axes.map(nameOf)), axes) });
  };
  const keys = (axes: Axis[], name: 'hard' | 'soft') => listOf(axes.map((axis) => of(axis).names[name]));

  ofAll('defect', isBare, (who, axes) => {
    const soft = axes.some((axis) => of(axis).softLimits) ? 'lie beyond the axis' : 'are off';
    return `No limit protects ${who}: hard limits are off (${keys(axes, 'hard')}), and soft limits ${soft} (${keys(axes, 'soft')}).`;
  });
  ofAll(
    'remark',
    (axis) => !isBare(axis) && !of(axis).hardLimits.home,
    (who, axes) => `Hard limits are off at the home switch of ${who} (${keys(axes, 'hard')}).`,
  );
  ofAll(
    'remark',
    (axis) => !isBare(axis) && !of(axis).softLimits,
    (who, axes) => `Soft limits are off on ${who} (${keys(axes, 'soft')}).`,
  );
  ofAll(
    'remark',
    (axis) => {
      const input = trial.farInputs[axis] ?? of(axis).farInput;
      const isExpected = axis !== 'z' || !isSoftLimited(axis);
      return isExpected && !stopsAtFarSwitch(axis) && (of(axis).hardLimits.home || !input?.isLimit);
    },
    (who) => `No input is set to be a limit at the far end of ${who}.`,
  );
  ofAll(
    'remark',
    (axis) => stopsAtFarSwitch(axis) && !trial.farInputs[axis] && !isSoftLimited(axis),
    (who) =>
      `No protection was found for the far end of ${who}: no far switch was tested, and no soft limit lies before it.`,
  );
  ofAll(
    'remark',
    (axis) =>
      trial.has('approach', axis) &&
      !trial.has('direction', axis) &&
      of(axis).farInput === of(axis).homeInput &&
      !trial.setup.ends,
    (who) =>
      `The direction of ${who} is not proved. Both switches of an axis share a pin, so a reversed motor would pass too.`,
  );
  ofAll(
    'remark',
    (axis) => trial.limitStops[axis] === false && of(axis).hardLimits.home,
    (who) => `A hard limit of ${who} raises an alarm, but this firmware does not stop the move.`,
  );

  for (const axis of AXES) {
    const { travel, overrun, names } = of(axis);
    const { length, from } = trial.sizes[axis];
    const name = nameOf(axis);
    if (isOversize(axis)) {
      const text = `The travel of ${name} is set to ${mm(travel)} (${names.travel}), which is larger than the ${mm(length)} given for the axis.`;
      findings.push({ weight: from === 'operator' ? 'defect' : 'doubt', text });
    }
    if (!overrun || overrun.distance <= Math.min(LONG_OVERRUN, overrun.cleared)) continue;
    const text = `By its settings, homing takes ${name} about ${mm(overrun.distance)} past its switch. Lower ${names.search}.`;
    findings.push(
      overrun.distance < overrun.cleared
        ? { weight: 'remark', text }
        : {
            weight: 'defect',
            text: `${text} The axis backs off only ${mm(overrun.cleared)}, which does not open the switch.`,
          },
    );
  }
  const { probe } = trial.setup;
  if (!probe.isSet && probe.input && trial.planned.has('plate')) {
    const text = `No input is set to be the probe (${probe.setting}), so the board refuses to probe. The run used ${probe.input.name}.`;
    findings.push({ weight: 'defect', text });
  }
  return [
    ...findings,
    ...[...trial.setup.remarks, ...trial.remarks].map((text): Finding => ({ weight: 'remark', text })),
  ];
}

export const protection: Checker = async (trial) => {
  // The simulator starts with its limits off, and a practice run on it says nothing about a real machine.
  const { simulated } = trial.machine.bench.board.identity;
  const expected = 'a machine that is safe as it is set';
  const weighty = findingsOf(trial).filter(({ weight }) => weight !== 'remark');
  for (const { weight, text } of weighty) {
    const outcome = weight === 'defect' && !simulated ? 'failed' : 'unchecked';
    trial.checks.push({
      path: 'settings',
      expected,
      ...(outcome === 'failed' && { actual: 'one that is not' }),
      outcome,
      note: weight === 'defect' && simulated ? `${text} A real machine would fail for this.` : text,
    });
  }
  if (weighty.length === 0) trial.pass('settings', expected);
};
