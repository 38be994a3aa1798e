import type { StepName } from '../steps.js';
import type { Checker } from '../trial.js';
import { approach, direction } from './approach.js';
import { farSwitch, homeSwitch, probeInput } from './by-hand.js';
import { caliper } from './caliper.js';
import { home, homeAgain } from './homing.js';
import { hardLimit, softLimit } from './limits.js';
import { plate, probeAgain } from './probe.js';
import { protection } from './protection.js';
import { fastTravel, slowTravel } from './travel.js';

export const CHECKERS: Record<StepName, Checker> = {
  // No check begins until the settings have been read and have raised no objection.
  settings: async (trial) => trial.pass('settings', 'agree with the sizes and directions'),
  'home-switch': homeSwitch,
  'far-switch': farSwitch,
  'probe-input': probeInput,
  direction,
  approach,
  home,
  'hard-limit': hardLimit,
  'soft-limit': softLimit,
  'slow-travel': slowTravel,
  'fast-travel': fastTravel,
  'home-again': homeAgain,
  plate,
  'probe-again': probeAgain,
  caliper,
  protection,
};
