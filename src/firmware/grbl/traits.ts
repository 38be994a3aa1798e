import type { Variant } from './codes.js';
import { HAL_REALTIME, REALTIME } from './command.js';

/** How one firmware of the family differs from the others. */
export interface Traits {
  title: string;
  lookAlike?: Variant;
  /** Grbl's is its receive buffer, which must hold a whole line in a hold. FluidNC would cut a longer line unsaid. */
  lineLimit: number;
  realtime: Record<string, string>;
  /** What asks for the fullest report, and how many of those it takes to see every field. */
  fullStatus: { byte: string; reports: number };
  /** What it hears between a limit and a reset. */
  afterLimit: 'nothing' | 'real-time commands' | 'lines';
  /** How long it goes on answering `?` after an alarm, before it has acted on it. */
  alarmLagMs: number;
  /** How long it still loses bytes after the `ok` of a save. */
  afterSaveMs: number;
  savesG92: boolean;
  /** `$10` can switch the pins and the offset out of its reports. */
  masksReports: boolean;
  /** `$13` also puts the feed of `$G` into inches. */
  convertsModalFeed: boolean;
  reportsWhileHoming: boolean;
  /** Its settings have names, and its banner can be reworded. */
  hasConfigFile: boolean;
}

const GRBL: Traits = {
  title: 'Grbl',
  lineLimit: 126,
  realtime: REALTIME,
  fullStatus: { byte: REALTIME.status, reports: 32 },
  afterLimit: 'nothing',
  alarmLagMs: 0,
  afterSaveMs: 50,
  savesG92: false,
  masksReports: false,
  convertsModalFeed: true,
  reportsWhileHoming: false,
  hasConfigFile: false,
};

export const TRAITS: Record<Variant, Traits> = {
  grbl: { ...GRBL, lookAlike: 'fluidnc' },
  grblhal: {
    ...GRBL,
    title: 'grblHAL',
    lineLimit: 255,
    realtime: HAL_REALTIME,
    fullStatus: { byte: HAL_REALTIME['full-status'], reports: 3 },
    afterLimit: 'lines',
    afterSaveMs: 0,
    savesG92: true,
    masksReports: true,
  },
  fluidnc: {
    ...GRBL,
    title: 'FluidNC',
    lineLimit: 254,
    afterLimit: 'real-time commands',
    alarmLagMs: 600,
    afterSaveMs: 0,
    convertsModalFeed: false,
    reportsWhileHoming: true,
    hasConfigFile: true,
  },
};
