import { codesWith } from '../block.js';
import { type Build, GRBL, MORE_SYSTEMS } from '../builds.js';
import { byte, flag, MOTION, perAxis, real, table } from '../settings.js';

/** FluidNC v4.0.5. Its named settings are kept under Grbl's numbers, where Grbl has one. */
export const FLUIDNC: Build = {
  ...GRBL,
  build: 40005,
  banner: String.raw`Grbl \V [FluidNC \B (\X) \H]`,
  help: 'HLP:$$ $# $S $G $I $x=val $J=line $X $H ~ ! ? ctrl-x',
  name: 'SIM-FLUIDNC',
  identity: (name) => [`[VER:4.0 FluidNC v4.0.5 (simulator) :${name}]`, '[OPT:MPHS]'],
  settings: table(
    [byte, { 10: 1, 23: 0, 26: 100 }],
    [flag, { 13: 0, 20: 0, 21: 0, 22: 1 }],
    [real(0), { 30: 24_000 }],
    [real(3), { ...MOTION, 24: 200, 25: 1500, ...perAxis(100, 200), ...perAxis(110, 3000), ...perAxis(120, 200) }],
  ),
  systems: [...GRBL.systems, ...MORE_SYSTEMS],
  codes: codesWith({ system: MORE_SYSTEMS.join(' '), coolant: 'M7' }),
  ringBytes: 384,
  longestLine: 254,
};

/** What `\V` and its like stand for in `$Start/Message`. */
export const BANNER_FACTS: Record<string, string> = { V: '4.0', B: 'v4.0.5', X: 'simulator', R: '', H: "'$' for help" };
