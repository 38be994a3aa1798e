// The interface between a firmware and the rest of test-master. A `Family` recognises a board, a `Dialect` holds what
// is known without a board, and a `Driver` talks to one board. How a driver finds things out stays inside its folder.

import type { Json, JsonObject } from '../json.js';
import type { Doubts, LineOrigin, Polled, Rest, Stop } from './events.js';
import type { Link } from './link.js';
import type { Message, Output, Reply } from './vocabulary.js';

/** The name of a firmware in records, policies and `require`. */
export type Firmware = 'g2core' | 'tinyg' | 'grbl' | 'grblhal' | 'fluidnc';

/** The firmwares that share one protocol, for example Grbl, grblHAL and FluidNC. */
export interface Family<Name extends Firmware = Firmware> {
  /** Their names in records, policies and `require`. */
  firmwares: readonly Name[];
  /** The feed hold of every firmware in the family, for a handshake that is interrupted. Absent if there is none. */
  hold?: string;
  dialects(build?: number): Dialect[];
  /** Returns the message if only a board of this family would send this line. */
  recognise(raw: string): Message | undefined;
  connect(link: Link, greeting: Greeting): Promise<Driver>;
}

/** What was sent and received before the family was known. */
export interface Greeting {
  sent: string[];
  heard: Message[];
  /** When the greeting began. */
  at: number;
}

/** The build number of a board that could not be asked for it, for example a Grbl in a feed hold. */
export const UNKNOWN_BUILD = 0;

export interface Identity {
  firmware: Firmware;
  build: number;
  id: string;
  simulated: boolean;
}

/** What is known about a firmware without asking a board. */
export interface Dialect {
  firmware: Firmware;
  /** The firmware's name in messages. */
  title: string;
  /** Another firmware that looks the same as this one while the board is not reading lines. */
  lookAlike?: Firmware;
  /** The name of each value of `stat`. */
  states: string[];
  /** The meaning of each status code of a reply. */
  statuses: Record<number, string>;
  /** The meanings of an exception report's `st`. */
  exceptions: Record<number, string>;
  /** The value of `stat` after a shutdown. Only a reset ends that state. */
  fatalState?: number;
  realtime: RealtimeCommands;
  /** The lines that we send before a file's `before_all`. */
  preamble: string[];
  /** The board accepts the lines after a dwell or a program stop long before the machine gets there. */
  readsAhead?: boolean;
  /** Says which line caused an alarm. Undefined for an exception report that is not an alarm. */
  alarmOf(exception: JsonObject): AlarmSource | undefined;
  /** After a reset, the board runs start-up lines that the owner has stored. So our stop can start the machine. */
  resetRunsLines?: boolean;
  /** The most bytes in a line, without its ending. */
  lineLimit: number;
  /** The characters that the board acts on even inside a comment. They are replaced when a file is sent. */
  actsInComments: RegExp;
  /** Why this line must not be sent, if there is a reason. The text continues "the line ...". */
  objection(line: string): string | undefined;
  /** The report's `stat` is not true yet. For example, Grbl reports a hold while it is still braking. */
  isStatPremature?(report: JsonObject): boolean;
  /** The firmware's own word for its state names a feed hold or a tool change. Absent where only `stat` says so. */
  namesHold?(values: JsonObject): boolean;
  effectsOf(line: string): Effects;
  /** Makes a new decoder, for reading a recording. */
  decoder(): Decoder;
  settings: SettingsAccess;
}

/** The bytes of each real-time command, by its name. A firmware may lack any of them, even the hold and the reset. */
export type RealtimeCommands = Record<string, string> & { hold?: string; resume?: string; reset?: string };

/** Which line caused an alarm: the one that the board is reading, has just answered, or is running. */
export type AlarmSource = 'reading' | 'answered' | 'running';

/** What a line may do, judged from its text alone. */
export interface Effects {
  /** False for a line that we do not know. Such a line may do anything: see `ANYTHING`. */
  isUnderstood: boolean;
  /** It is known to change nothing. */
  onlyReads: boolean;
  isGcode: boolean;
  /** It holds only real-time commands. */
  isRealtime: boolean;
  moves: boolean;
  /** The machine may still be busy after the reply to it. */
  takesTime: boolean;
  /** The machine stops moving for it, as for a dwell or a change of the spindle. */
  stops: boolean;
  /** That stop may last: it is a dwell, an M code, homing or probing, and not just a change of mode. */
  stopLasts: boolean;
  /** It is an arc, which the firmware splits into many moves. */
  isArc: boolean;
  /** It is a program stop or a tool change. After it, the machine may wait for a resume. */
  pauses: boolean;
  /** It may move an axis, or switch an output on. */
  acts: boolean;
  /** It restores the factory settings. */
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

/** Turns raw lines into messages. It must be given our lines too, because they decide what a reply means. */
export interface Decoder {
  sent(data: string): void;
  received(raw: string): Message;
}

/** A board's settings. Each key is the name that is used to write the setting. */
export type Settings = Map<string, Json>;

/** The way in which `SettingsAccess` reaches a board. */
export interface SettingsPort {
  send(lines: string[]): Promise<Reply[]>;
  read(keys: string[]): Promise<JsonObject>;
}

/** How one family lists its settings and writes them back. */
export interface SettingsAccess {
  /**
   * Reads all settings that the board lists. `also` are names that tests write. Known settings among them are read too.
   */
  list(port: SettingsPort, also: string[]): Promise<Settings>;
  /** Runs `work` in modes in which no setting is rounded, such as millimetres. Then restores the board's modes. */
  exactly<T>(port: SettingsPort, work: () => Promise<T>): Promise<T>;
  /**
   * The lines to send before writing these settings, in any state. They are not enough for offsets and start-up lines.
   */
  unlock(keys: string[]): string[];
  /** Makes the board ready to accept and keep these settings, if that can be done without harm. */
  prepare(port: SettingsPort, keys: string[]): Promise<void>;
  /** The lines of a test file that restores a listing. `planned` are the names that the tests write. */
  script(port: SettingsPort, listing: Settings, planned: string[]): Promise<{ before: string[]; send: string[] }>;
  /** The line that writes a setting. Undefined if no line can write this value. */
  assignment(key: string, value: Json): string | undefined;
  /** The board hides the real value, as it does for a password. */
  isHidden(value: Json): boolean;
  /** The settings that a line writes. */
  writtenBy(line: string): string[];
}

export interface Line extends LineOrigin {
  /** Called as its reply arrives, before any later message is read. */
  onReply?(reply: Reply): void;
}

/** When a line may be sent, relative to the lines before it. */
export type Turn =
  | 'in order'
  /** In order, but it may overtake lines that the board is not reading because of a feed hold. */
  | 'passing'
  | 'at once'
  /** At once. It makes the board drop the lines that it has not read, as a reset does. */
  | 'discarding'
  /** After the lines before it are answered, or once a feed hold keeps the board from reading them. */
  | 'last'
  /** It could fill the board's buffer, so that a stop would not be heard. */
  | 'never';

/** What the checks of a group of steps need from the driver. */
export interface Needs {
  /** The keys to read once the machine is at rest. Undefined if no check looks at that state. */
  keys?: string[];
  /** Also read the rest of the status, for showing it to a person. */
  wholeStatus?: boolean;
  /** Also read the spindle and the coolant. */
  outputs?: boolean;
  /** The reports during the motion are checked. */
  watches?: boolean;
  /** The keys that are checked during the motion. */
  watchedKeys?: string[];
  /** The duration is checked, so the moment of rest must be found exactly. */
  timed?: boolean;
}

/** The moves that a board has accepted and not finished. */
export interface Planned {
  count: number;
  /** How many its planner holds. */
  size: number;
  /** False if the count is a guess: a line is waiting for room, so the planner is taken to be full. */
  isExact: boolean;
}

/** How and when the machine came to rest. */
export interface Settled {
  rest: Rest;
  stat?: number;
  /** When it was first seen at rest. */
  at: number;
  /** When it was last seen busy. */
  busyAt: number;
  /** How much of the time until then may have been our own waiting. */
  waitedMs: number;
  moved: boolean;
  /** The machine stopped, but the board's own reports never said so. */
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

/** The value, or undefined if the board gave none, for whatever reason. */
export const valueIn = (reading: KeyReading): Json | undefined =>
  reading.kind === 'value' ? reading.value : undefined;

/**
 * Talks to one board. Only one call runs at a time. The exceptions are `write`, `stop`, and any call while `isInputBlocked`.
 */
export interface Driver {
  readonly identity: Identity;
  readonly dialect: Dialect;
  /** Messages for the user about what happened while connecting. */
  readonly notices: string[];
  /** The board would answer a query now. */
  readonly answers: boolean;
  /**
   * The machine is in a feed hold and the board has not read one of our lines. Only a real-time command can end that.
   */
  readonly isInputBlocked: boolean;
  /**
   * The machine has stopped, but may start again: a resume has not acted yet, or a reset would run a line that is left.
   */
  readonly mayStillStart: boolean;
  /** The firmware is in a tool change. It then accepts lines from the operator, and not from a job. */
  readonly isChangingTool: boolean;
  /** As of the last report, or the last `lookAtPlanner`. Undefined where the board does not show it. */
  readonly planned: Planned | undefined;
  /** How long a real-time command waits for the reply to the line before it. After that it is sent anyway. */
  readonly patienceMs: number;
  /** The lines that were written and are not answered yet. */
  readonly unanswered: Line[];

  /** Starts a group of steps. With `wantsStartPosition`, returns the board's current status, as the first point of the tool path. */
  begin(needs: Needs, wantsStartPosition: boolean): Promise<JsonObject | undefined>;
  turnOf(text: string): Turn;
  /** Whether this real-time command cancels that line, which is then not sent. */
  cancels?(command: string, text: string): boolean;
  /** Waits until the board has room for this line. A line of a file need not wait for the replies to earlier lines. */
  awaitRoom(line: Line, isWanted: () => boolean): Promise<void>;
  write(line: Line): void;
  /** Waits until every line, or this one, is answered or known to get no answer. */
  awaitAnswers(only?: Line): Promise<void>;
  /**
   * Waits until the machine is at rest. Returns undefined as soon as `yields` is true, because more lines must be sent.
   */
  settle(needs: Needs, yields: () => boolean): Promise<Settled | undefined>;
  /** Reads the state of a machine that is at rest. */
  poll(needs: Needs): Promise<Polled>;
  read(key: string): Promise<KeyReading>;
  /** Whether the machine has stopped and waits for a resume. It may take several calls to be sure. */
  isPaused(): Promise<boolean>;
  /**
   * Updates `planned`, for a board whose reports do not show its planner. With `exactly`, it may have to wait for the
   * replies to all lines that were sent.
   */
  lookAtPlanner?(exactly: boolean): Promise<void>;
  /**
   * Whether the board now shows the machine's real position. Some boards show the target of a move that has not begun.
   */
  showsTruePosition(): Promise<boolean>;
  /** The outputs that are on. */
  outputs(): Promise<Output[]>;
  /** Stops motion, spindle and coolant. After it, only `reconnect` may be called. */
  stop(): Promise<Stop>;
  /** Makes a new driver, for a board that was stopped or is not answering. */
  reconnect(): Promise<Driver>;
}
