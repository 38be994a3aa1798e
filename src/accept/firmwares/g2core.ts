import { field, isObject, type JsonObject } from '../../json.js';
import { type AxisSetup, byAxis, type Input, type Setup, type Source } from '../setup.js';
import { AXES } from '../steps.js';
import { nameOf } from '../words.js';
import { ALARMS, commonOf, HOMING, MOTORS } from './synthetos.js';

const NUMBERS = Array.from({ length: 12 }, (_, index) => index + 1);
/** Up to build 101.03 an input has a function, `fn`. Later builds have only its action, `ac`. */
const FUNCTION = { none: 0, limit: 1, probe: 4 };
const ACTION = { none: 0, limit: 9 };
/** The actions that stop the machine whether or not hard limits are on: stop, fast stop, halt, alarm and worse. */
const STOPPING = [1, 2, 3, 5, 6, 7, 8];
/** From a switch's closing until the braking begins. */
const REACTION_S = 0.015;
const DISABLED = 2;
/** Where a probe is wired on the boards of Synthetos. */
const USUAL_PROBE = 5;

interface Pin extends Input {
  number: number;
  isProbe: boolean;
  /** Neither an emergency stop, a door nor a button. */
  mayBeSwitch: boolean;
  stopsByItself: boolean;
}

function pinOf(values: JsonObject, number: number): Pin[] {
  const group = values[`di${number}`];
  if (!isObject(group) || group.en === 0 || group.mo === DISABLED || Number(group.mo) < 0) return [];
  const { fn = FUNCTION.none, ac = ACTION.none } = group;
  const isLimit = fn === FUNCTION.limit || ac === ACTION.limit;
  const pin = {
    number,
    key: `in${group.in ?? number}`,
    name: `input ${number}`,
    isLimit,
    polarity: `di${number}${'mo' in group ? 'mo' : 'po'}`,
    isProbe: fn === FUNCTION.probe || values.prbin === number,
    mayBeSwitch: isLimit || (fn === FUNCTION.none && ac === ACTION.none),
    stopsByItself: STOPPING.includes(Number(ac)),
  };
  return [pin];
}

export async function g2core(source: Source): Promise<Setup> {
  const values = await source.read([...AXES, ...MOTORS, ...NUMBERS.map((n) => `di${n}`), 'sl', 'lim', 'prbin']);
  const pins = NUMBERS.flatMap((number) => pinOf(values, number));
  const pinAt = (number: number) => pins.find((pin) => pin.number === number);
  const common = byAxis((axis) => commonOf(values, axis, REACTION_S));
  const homeNumbers = AXES.map((axis) => common[axis].of('hi'));
  const isFree = (pin?: Pin) => pin?.mayBeSwitch && !homeNumbers.includes(pin.number);
  const setProbe = pins.find(({ isProbe }) => isProbe);
  const probe = setProbe ?? (isFree(pinAt(USUAL_PROBE)) ? pinAt(USUAL_PROBE) : undefined);
  const objections = AXES.flatMap((axis) => common[axis].objections);
  const isHard = (pin?: Pin) => pin !== undefined && (pin.stopsByItself || (pin.isLimit && Boolean(values.lim)));

  const axes = byAxis((axis): AxisSetup => {
    const { of, setup, names } = common[axis];
    const number = of('hi');
    const homePin = pinAt(number);
    if (!homePin) {
      const why = number === 0 ? `has no homing input (${axis}hi)` : `homes on input ${number}, which is disabled`;
      objections.push(`${nameOf(axis)} ${why}.`);
    }
    // The inputs come in pairs. Where the far switch is on another, closing it by hand shows that.
    const beside = pinAt(number % 2 === 1 ? number + 1 : number - 1);
    const farPin = isFree(beside) && (beside !== probe || (!setProbe && beside?.isLimit)) ? beside : undefined;
    const purpose = field(values[`di${number}`], 'fn') === undefined ? 'ac' : 'fn';
    return {
      ...setup,
      home: of('hd') ? 1 : -1,
      reach: setup.travel,
      swing: { distance: Math.abs(of('lb')), setting: `${axis}lb` },
      softMargin: setup.travel > 0 ? 0 : undefined,
      homeInput: homePin ?? { key: '', name: 'no input', isLimit: false },
      farInput: farPin,
      hardLimits: { home: isHard(homePin), far: isHard(farPin) },
      names: {
        ...names,
        homeEnd: `${axis}hd`,
        hard: values.lim ? `di${number}${purpose}` : 'lim',
        input: homePin ? `${axis}hi and ${homePin.polarity}` : `${axis}hi`,
      },
    };
  });

  // A switch's own action would end the short moves onto it, and on 101.03 leave them queued.
  const acting = pins.filter((pin) => pin.stopsByItself && (pin.isLimit || homeNumbers.includes(pin.number)));
  const actions = (areOn?: boolean) =>
    Object.fromEntries(
      acting.map(({ number }) => [`di${number}ac`, areOn ? Number(field(values[`di${number}`], 'ac')) : ACTION.none]),
    );

  const namesProbe = typeof values.prbin === 'number';
  const probeKey = namesProbe ? 'prbin' : `di${probe?.number ?? USUAL_PROBE}fn`;
  const probeWas = namesProbe ? values.prbin : field(values[`di${probe?.number}`], 'fn');
  const lendsProbe = probe !== undefined && !setProbe;
  const searches = (speedOf: (axis: (typeof AXES)[number]) => number) =>
    Object.fromEntries(AXES.map((axis) => [axes[axis].names.search, speedOf(axis)]));
  return {
    axes,
    inputs: pins.filter((pin) => pin.mayBeSwitch || pin === probe || homeNumbers.includes(pin.number)),
    probe: {
      input: probe,
      isSet: setProbe !== undefined,
      isShared: probe?.number === USUAL_PROBE,
      setting: probeKey,
      frame: 'posz',
    },
    objections,
    remarks: [],
    found: {
      lim: Number(values.lim),
      sl: Number(values.sl),
      ...actions(true),
      ...searches((axis) => axes[axis].searchSpeed),
      ...(lendsProbe && { [probeKey]: probeWas ?? 0 }),
    },
    forgetsOnReset: true,
    settingsFor: ({ hard, soft, isWayFree, cycle }) => ({
      lim: Number(hard ?? false),
      sl: Number(soft ?? false),
      ...actions(isWayFree || cycle === 'probing'),
      ...(cycle === 'homing' && searches((axis) => common[axis].setup.gentleSearch)),
      ...(cycle === 'probing' && lendsProbe && { [probeKey]: namesProbe ? probe.number : FUNCTION.probe }),
    }),
    stateKeys: ['mpo', 'in'],
    // G28.4 is of no use here: on 100.26 to 101.06 it ends with a stray move of each axis.
    homing: { ...HOMING, mayMiss: true },
    alarms: {
      ...ALARMS,
      afterHardLimit: [{ send: '{clear:n}' }],
      afterSoftLimit: [{ send: '{clear:n}' }],
      afterAction: [{ realtime: 'kill' }],
      remembersLimits: true,
    },
    // An edge within 50 ms of the one before it is lost for good.
    debounce: 0.08,
  };
}
