import { isInputClosed } from '../inputs.js';
import type { SynthetosMachine } from '../machine.js';
import { type Group, mapNames, type Setting } from '../settings.js';
import type { G2coreBuild } from './builds.js';
import { flag, numbered, real, whole } from './ranges.js';

export const FUNCTION = { limit: 1, shutdown: 3, probe: 4 };
const DISABLED = 2;

export function pinNames({ generation }: G2coreBuild): { inputs: string[]; outputs: string[] } {
  const newer = generation === 101.06;
  return { inputs: numbered('di', newer ? 10 : 9), outputs: numbered('do', newer ? 13 : 9) };
}

/** The first six inputs are the switches of X, Y and Z, and all but the fifth, the probe's, are limits. */
function input(index: number, { generation }: G2coreBuild): Group {
  const [wired, limits] = [index < 6, index < 6 && index !== 4];
  return generation === 101.06
    ? {
        en: flag(Number(wired)),
        po: flag(Number(!wired)),
        ac: whole(limits ? 9 : 0, 0, 10),
        in: whole(index + 1, 0, 16),
      }
    : { mo: whole(wired ? 1 : 2, 0, 2), ac: whole(0, 0, 8), fn: whole(Number(limits), 0, 4) };
}

function output(index: number, { generation }: G2coreBuild): Group {
  return generation === 101.06
    ? {
        en: whole(index < 4 ? 1 : -1, -1, 1),
        po: flag(Number(index === 0 || index === 3)),
        out: whole(index + 1, 0, 16),
      }
    : { mo: whole(index >= 5 && index < 8 ? 2 : 1, 0, 2) };
}

/** A switch that is hit makes its pin high. Undefined for an input that is disabled. */
export function isActive({ host, values }: SynthetosMachine, input: number): boolean | undefined {
  const of = (key: string) => values.get(`di${input}${key}`);
  const activeHigh = of('en') ? of('po') === 0 : [false, true][of('mo') ?? DISABLED];
  return activeHigh === undefined ? activeHigh : isInputClosed(host.rig, input) === activeHigh;
}

/** Build 101.06 names it in `prbin`. The others take the first input whose function it is. */
export function probeInput({ values, setting }: SynthetosMachine): number | undefined {
  return (
    values.get('prbin') ??
    numbered('', 9)
      .map(Number)
      .find((input) => setting(`di${input}fn`) === FUNCTION.probe)
  );
}

/** The keys of `prb` beside the result. */
export function probeKeys({ generation }: G2coreBuild): Group {
  const keys = {
    100: { r: flag(1) },
    101.03: {},
    101.06: { s: { read: () => null }, r: flag(1), in: whole(0, 0, 16) },
  };
  return keys[generation];
}

function pin(input: number, { generation }: G2coreBuild): Setting {
  return {
    read(machine) {
      const active = isActive(machine, input);
      if (active === undefined) return generation === 101.03 ? DISABLED : null;
      return generation === 100 ? active : Number(active);
    },
  };
}

export function pinGroups(build: G2coreBuild): Record<string, Group> {
  const { inputs, outputs } = pinNames(build);
  return {
    ...mapNames(inputs, (_, index) => input(index, build)),
    ...mapNames(outputs, (_, index) => output(index, build)),
    in: mapNames(numbered('', build.generation === 101.06 ? 16 : 9), (_, index) => pin(index + 1, build)),
    out: mapNames(numbered('', outputs.length), () => real(0, 2)),
  };
}
