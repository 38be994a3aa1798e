import type { Json, JsonObject } from '../json.js';
import type { Doubts, LineOrigin, Polled, Rest, Stop } from './events.js';
import type { Link } from './link.js';
import type { Message, Output, Reply } from './vocabulary.js';

// The one seam between a firmware and the rest. How a driver knows what it says is its own business.

/** The name of a firmware in records, policies and `require`. */
export type Firmware = 'g2core' | 'tinyg' | 'grbl' | 'grblhal' | 'fluidnc';

/** The firmwares that share a protocol. */
export interface Family<Name extends Firmware = Firmware> {
  /** As records, policies and `require` name them. */
  firmwares: readonly Name[];
  /** The feed hold of every firmware in the family, for a handshake that is interrupted. Absent if there is none. */
  hold?: string;
  dialects(build?: number): Dialect[];
  /** A line that only this family would send. */
  recognise(raw: string): Message | undefined;
  connect(link: Link, greeting: Greeting): Promise<Driver>;
}

/** What passed before the family was known. */
export interface Greeting {
  sent: string[];
  heard: Message[];
  /** When the first of it was sent. */
  at: number;
}

/** The build of a board that was in no state to say its own. */
export const UNKNOWN_BUILD = 0;

export interface Identity {
  firmware: Firmware;
  build: number;
  id: string;
  simulated: boolean;
}

/** What is known of a firmware with no board at hand. */
export interface Dialect {
  firmware: Firmware;
  /** The firmware's name in prose. */
  title: string;
  /** The firmware that it cannot be told from while it reads no line. */
  lookAlike?: Firmware;
  /** By value of `stat`. */
  states: string[];
  statuses: Record<number, string>;
  /** The meanings of an exception report's `st`. */
  exceptions: Record<number, string>;
  /** The value of `stat` that only a reset ends. */
  fatalState?: number;
  /** The real-time commands by name. */
  realtime: RealtimeCommands;
  /** What goes ahead of `before_all`. */
  preamble: string[];
  /** It accepts the lines behind a dwell or a program stop long before it gets there. */
  readsAhead?: boolean;
  /** Undefined for an exception report that is no alarm. */
  alarmOf(exception: JsonObject): AlarmSource | undefined;
  /** A reset runs lines that the owner has stored, so a stop can itself start the machine. */
  resetRunsLines?: boolean;
  /** The longest line, without its ending. */
  lineLimit: number;
  /** What must not stand in a comment of a streamed file. */
  actsInComments: RegExp;
  /** Why the board must not be sent this line, in words that follow "the line". */
  objection(line: string): string | undefined;
  /** The `stat` of this report names a state that the machine has yet to reach. */
  isOnItsWay?(report: JsonObject): boolean;
  effectsOf(line: string): Effects;
  /** Reads a recorded connection afresh. */
  decoder(): Decoder;
  settings: SettingsAccess;
}

/** The bytes of each real-time command, by its name. A firmware may lack any of them, even the hold and the reset. */
export type RealtimeCommands = Record<string, string> & { hold?: string; resume?: string; reset?: string };

/** The line that caused an alarm: the one that the board is reading, has just answered, or is running. */
export type AlarmSource = 'reading' | 'answered' | 'running';

/** What a line may do, as far as its text tells. */
export interface Effects {
  /** False for a line that we do not know. Such a line may do anything: see `ANYTHING`. */
  isUnderstood: boolean;
  /** It is known to change nothing. */
  onlyReads: boolean;
  isGcode: boolean;
  /** It is nothing but real-time commands. */
  isRealtime: boolean;
  moves: boolean;
  /** The machine may be at work after its reply. */
  takesTime: boolean;
  /** The machine comes to a stop for it, as for a dwell or a change of the spindle. */
  stops: boolean;
  /** That stop may last: it is a dwell, an M code, homing or probing, and not just a change of mode. */
  stopLasts: boolean;
  /** It is an arc, which the firmware splits into many moves. */
  isArc: boolean;
  /** It is a program stop or a tool change, behind which the machine may wait for a resume. */
  pauses: boolean;
  /** It may move an axis, or switch an output on. */
  acts: boolean;
  /** It puts every setting back to the factory's. */
  wipes: boolean;
  /** It is a homing cycle that is answered only when it is over. The board may answer nothing else meanwhile. */
  homes?: boolean;
}

/** The effects of a line that we do not understand. */
export const ANYTHING = {
  isUnderstood: false,
  onlyReads: false,
  moves: true,
  takesTime: true,
  stops: true,
  acts: true,
  wipes: true,
} satisfies Partial<Effects>;

export interface Decoder {
  sent(data: string): void;
  received(raw: string): Message;
}

/** By the name that sets each one. */
export type Settings = Map<string, Json>;

export interface SettingsPort {
  send(lines: string[]): Promise<Reply[]>;
  read(keys: string[]): Promise<JsonObject>;
}

export interface SettingsAccess {
  /** All that the board lists. `also` are names that tests write: those that are known settings are read too. */
  list(port: SettingsPort, also: string[]): Promise<Settings>;
  /** Does work while the board shows its settings whole and unrounded, then puts its modes back. */
  exactly<T>(port: SettingsPort, work: () => Promise<T>): Promise<T>;
  /** The lines that go ahead of these settings in any state. They do not cover offsets and start-up lines. */
  unlock(keys: string[]): string[];
  /** Makes the board ready to take and keep any of its settings, as far as that can be done without harm. */
  prepare(port: SettingsPort, keys: string[]): Promise<void>;
  /** The lines of a test file that writes a listing back. `planned` are the names that the tests write. */
  script(port: SettingsPort, listing: Settings, planned: string[]): Promise<{ before: string[]; send: string[] }>;
  /** Undefined for a value that no line sets. */
  assignment(key: string, value: Json): string | undefined;
  /** The board lists something else in place of this value, as it does for a password. */
  isHidden(value: Json): boolean;
  /** The settings that a line writes. */
  writtenBy(line: string): string[];
}

export interface Line extends LineOrigin {
  /** Called as its reply arrives, before any later message is read. */
  onReply?(reply: Reply): void;
}

/** When a line may go out. */
export type Turn =
  | 'in order'
  /** In order, but past the lines that a hold keeps from being read. */
  | 'passing'
  | 'at once'
  /** At once, and the lines that the board has not read are dropped. */
  | 'discarding'
  /** Once the lines before it are in, or a hold keeps them out. */
  | 'last'
  /** It could leave the board unable to hear a stop. */
  | 'never';

/** What the checks of a group of steps need. */
export interface Needs {
  /** The keys that are wanted of the settled state. Undefined where that state is not looked at. */
  keys?: string[];
  /** So is all else that a person would expect to see of it. */
  wholeStatus?: boolean;
  /** The spindle and the coolant are read too. */
  outputs?: boolean;
  /** The reports on the way are checked. */
  watches?: boolean;
  /** The keys that are checked on the way. */
  watchedKeys?: string[];
  /** The moment of rest is checked. */
  timed?: boolean;
}

/** The moves that a board has accepted and not finished. */
export interface Planned {
  count: number;
  /** How many its planner holds. */
  size: number;
  /** False where the planner is only taken to be full, since a line is waiting for it. */
  isExact: boolean;
}

export interface Settled {
  rest: Rest;
  stat?: number;
  /** When it was first seen at rest. */
  at: number;
  /** When it was last seen at work. */
  busyAt: number;
  /** How much of the time up to then may have been spent in waits of our own. */
  waitedMs: number;
  moved: boolean;
  lostFinalReport: boolean;
  doubts: Doubts;
}

/** The result of asking the board for the value of one key. */
export type KeyReading =
  | { kind: 'value'; value: Json }
  /** The board answered, and has no such key. */
  | { kind: 'unknown key' }
  /** The board could not be asked in its present state, or did not answer. */
  | { kind: 'no answer' };

/** Turns a field of the board's reply into a reading. A board gives null for a key that it does not have. */
export function readingOf(field: Json | undefined): KeyReading {
  if (field === undefined) return { kind: 'no answer' };
  return field === null ? { kind: 'unknown key' } : { kind: 'value', value: field };
}

/** Speaks to one board. Apart from `write` and `stop`, one call runs at a time unless the board is stalled. */
export interface Driver {
  readonly identity: Identity;
  readonly dialect: Dialect;
  /** What connecting has to announce. */
  readonly notices: string[];
  /** A query would be answered. */
  readonly answers: boolean;
  /** It is held with a line unread, which only a real-time command will change. */
  readonly stalled: boolean;
  /** It stands, but may yet start: after a resume that was never seen to act, or with a line that a reset would run. */
  readonly mayStillStart: boolean;
  /** The firmware is in a tool change, where it takes the operator's lines and not a job's. */
  readonly isChangingTool: boolean;
  /** As of the last report, or the last `lookAtPlanner`. Undefined where the board does not show it. */
  readonly planned: Planned | undefined;
  /** How long the board may take over a line before a real-time command goes out past it. */
  readonly patienceMs: number;
  /** The lines that were written and are not answered yet. */
  readonly unanswered: Line[];

  /** Starts a group of steps. With `plots`, gives the board's report as it stands. */
  begin(needs: Needs, plots: boolean): Promise<JsonObject | undefined>;
  turnOf(text: string): Turn;
  /** Whether this real-time command cancels that line, which is then not sent. */
  cancels?(command: string, text: string): boolean;
  /** Waits until the board can take this line. The line of a file may join others that are not answered yet. */
  awaitRoom(line: Line, isWanted: () => boolean): Promise<void>;
  write(line: Line): void;
  /** Waits until every line, or this one, is answered or known to get no answer. */
  awaitAnswers(only?: Line): Promise<void>;
  /** Waits until the machine is at rest. Undefined as soon as `yields`, since there is more to send. */
  settle(needs: Needs, yields: () => boolean): Promise<Settled | undefined>;
  /** The state of a machine that has settled. */
  poll(needs: Needs): Promise<Polled>;
  read(key: string): Promise<KeyReading>;
  /** Whether the machine stands, and waits for a resume. It may take several calls to be sure. */
  isPaused(): Promise<boolean>;
  /** For a board whose reports do not show its planner. `exactly` may take as long as the lines in flight. */
  lookAtPlanner?(exactly: boolean): Promise<void>;
  /** Whether the position that the board shows now is where the machine is. */
  showsTruePosition(): Promise<boolean>;
  outputs(): Promise<Output[]>;
  /** Stops motion, spindle and coolant. Only `reconnect` may follow. */
  stop(): Promise<Stop>;
  /** A fresh driver, for a board that was stopped or cannot be asked. */
  reconnect(): Promise<Driver>;
}
