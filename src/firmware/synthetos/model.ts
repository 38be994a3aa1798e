import type { Dialect } from '../../protocol/driver.js';
import type { Command } from './command.js';
import type { TrackerTraits } from './tracker/state.js';

// How g2core and TinyG differ. A `Model` holds for every build of a firmware (g2core.ts, tinyg.ts). `Abilities` differ
// between builds, so the handshake asks the board for them. No rule depends on a build number.

/** The settings that decide whether the board answers, and how. */
export interface Modes {
  /** The board answers in text at the moment, not in JSON. */
  text: boolean;
  ej: number;
  jv: number;
}

export const FACTORY_MODES: Modes = { text: false, ej: 1, jv: 2 };

/** What a line is answered with. `maybe` is a reply that may or may not come. `prompt` is the answer in text mode. */
export type Answer = 'reply' | 'maybe' | 'prompt' | 'none';

export interface Model {
  dialect: Dialect;
  /** Splits a line into its real-time commands and the rest. */
  splitSignals(text: string): { signals: string; rest: string };
  /** How the board will answer a line, and its modes afterwards. */
  predict(text: string, command: Command, modes: Modes): { answer: Answer; modes: Modes };
  /** The `jv` levels at which a query gets no reply. */
  silentLevels: number[];
  /** How many bytes of the receive buffer our queries, a test's lines and the stop may fill. */
  room: { query: number; line: number; stop: number };
  /** The board reads JSON ahead of other lines, and frees its room only once those are read. See rx-buffer.ts. */
  readsJsonFirst: boolean;
  /** The board answers a `$` query in JSON, and sends no status report because of it. */
  hasQuietQueries: boolean;
  /** The board sends its banner each time that its port is opened. */
  greetsEachClient: boolean;
  /** How long the board may take to save one value. It reads no input meanwhile. 0 if it saves nothing. */
  saveMs: number;
  /** The usual gap between two samples. */
  pollMs: number;
  tracking: Omit<TrackerTraits, 'fatalState'>;
}

export interface Abilities {
  /** The keys of a sample, and of the outputs, that this board has. */
  keys: string[];
  /** The board reads every key of a line. TinyG 440.21 reads only the first. */
  severalKeys: boolean;
  /** The board answers JSON while G-code waits unread. g2core and TinyG 449.01 do. */
  answersAhead: boolean;
  /** The board answers `%` with a line of its own. TinyG 440.21 does. */
  confirmsFlush: boolean;
  /** How long a query took at the handshake. */
  roundTripMs: number;
}

/** Chosen: the handshake times a single round trip, and a later one may be slower. So a wait allows for several. */
const ROUND_TRIPS = 4;

/** What a wait for a reply adds for the delay of the link. */
export const linkAllowanceMs = ({ roundTripMs }: Abilities): number => ROUND_TRIPS * roundTripMs;
