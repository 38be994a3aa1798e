import { type Group, mapNames, type Setting } from '../settings.js';
import type { G2coreBuild } from './builds.js';
import { flag, numbered, real, whole } from './ranges.js';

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

/** Every pin is low: active under mode 0, inactive under 1 and unreadable under 2. */
const pin = (name: string): Setting => ({ read: ({ setting }) => [1, 0][setting(`di${name}mo`)] ?? null });

export function pinGroups(build: G2coreBuild): Record<string, Group> {
  const { inputs, outputs } = pinNames(build);
  return {
    ...mapNames(inputs, (_, index) => input(index, build)),
    ...mapNames(outputs, (_, index) => output(index, build)),
    in: mapNames(numbered('', inputs.length), pin),
    out: mapNames(numbered('', outputs.length), () => real(0, 2)),
  };
}
