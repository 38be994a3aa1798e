import { setTimeout as sleep } from 'node:timers/promises';
import { BenchError, messageOf, UsageError } from '../errors.js';
import type { Tuning } from '../firmware/phrasebook/phrasebook.js';
import type { JsonObject } from '../json.js';
import { Halt } from '../protocol/halt.js';
import { ALARM } from '../protocol/vocabulary.js';
import { readSettingsExactly, saveSettings } from '../runner/board-settings.js';
import type { Case } from './case.js';
import { along, type Point } from './geometry.js';
import { type Machine, ROOM_GUARDED, tunedSettings } from './machine.js';
import { toleranceOf } from './motion-claims.js';
import { BASE_MODES } from './program.js';
import type { Session } from './session.js';
import { type Found, lookAt, survey } from './survey.js';
import { baseLine, lineHome, linesBackTo } from './tidy.js';

export interface Saving {
  /** Where the settings of a real board are saved. */
  folder: string;
  /** The command that runs a file on this port. */
  commandFor(path: string, port: string): string;
}

/** The machine has gone where no case sends it. */
export class OutOfRoom extends Halt {}

/** Diameters, cutter compensation, scaling, rotation, absolute arc centres and feed per turn. */
const DISTORTING_MODES = /\bG(7|4[12]|51|68|90\.1|95)\b/;
const RUNS_ON_RESET = /^n\d$|\/(startup_line\d|after_reset)$/;
const TIDY_TIMEOUT = 20;
const [RECONNECTS, RECONNECT_MS] = [5, 1500];

/** How much a board needs before the next case, least first: its settings put right, also a reset, or a fresh start. */
export const NEEDS = ['nothing', 'settings', 'reset', 'restart'] as const;
export type Need = (typeof NEEDS)[number];

/** A board that is being explored. It is brought back to one known state after each case, and left as it was found. */
export class Subject {
  /** As this board tells it. */
  machine?: Machine;
  #found?: Found;
  #prologue: string[] = [];
  /** The command that writes the saved settings back. */
  #writeBack = '';

  constructor(
    readonly session: Session,
    private readonly room: Point | undefined,
  ) {}

  /** There is no board, so the firmware can be started afresh at any time. */
  get isRestartable(): boolean {
    return this.session.port.simulated;
  }

  /** Connects, saves the settings, and learns what the board has. Nothing moves. */
  async open({ folder, commandFor }: Saving, notify: (text: string) => void): Promise<Machine> {
    const { session, room } = this;
    await session.connect();
    const { board, book, record } = session;
    const { modes, motion, isLocked } = await lookAt(session);
    if (room && (isLocked || session.wasStopped))
      throw new Halt(
        'error',
        `${record.name} is in a feed hold or an alarm. Resume, home or unlock it before you use --room`,
      );
    const saved = await readSettingsExactly(board);
    if (room) await this.#checkFitToMove(saved);
    else this.#checkStartUpLines(saved);
    if (saved.size === 0) throw new Halt('error', `the settings of ${record.name} cannot be read and saved`);
    if (!this.isRestartable) {
      const { path, count } = await saveSettings(board, saved, folder);
      this.#writeBack = commandFor(path, record.port);
      record.warnings = [`Saved ${count} settings to ${path}. To write them back by hand: ${this.#writeBack}`];
      notify(record.warnings.join());
    }
    this.#found = { saved, modes, motion, isLocked };

    const isBase = Object.entries(BASE_MODES).every(([mode, value]) => modes[mode] === value);
    this.#prologue = [...(isLocked ? book.unlock.slice(-1) : []), ...(isBase ? [] : [baseLine(session.book, room)])];
    await session.send(this.#prologue);
    this.machine = await survey(session, saved, this.#prologue, room);
    if (room) this.#guard(this.machine, room);
    return this.machine;
  }

  /** Writes a tuning, and gives the keys that the board did not take. */
  tune(tuning: Tuning[]): Promise<string[]> {
    return this.session.restore(tunedSettings(this.#found?.saved ?? new Map(), tuning), [], true);
  }

  /** Undoes a case, and gives what the board still needs. */
  async tidy({ clear, tidy, spoils, moves }: Case, machine: Machine): Promise<Need> {
    const { session, room } = this;
    const { run, book } = session;
    if (room && run.stat === ALARM)
      throw new Halt('error', `${session.record.name} is in an alarm. With --room, explore does not clear alarms`);
    if (session.hasRestarted && !book.resetKeepsPosition) return 'reset';
    const isUpset = run.stat === ALARM || run.rest !== 'idle';
    const before = isUpset && !room ? book.clear : clear;
    if (before.length + tidy.length === 0) return spoils ? 'settings' : 'nothing';
    // A reset takes such a board to zero by itself.
    if (spoils && !book.resetKeepsPosition && machine.homes.every((code) => !tidy.includes(`${code}.1`)))
      return 'reset';
    const keys = moves || isUpset || tidy.some((line) => line.startsWith('G')) ? positionKeys(machine) : [];
    const test = await session.attempt(tidy, { before, keys, ...(!room && { timeout: TIDY_TIMEOUT }) });
    if (room && session.wasStopped)
      throw new Halt(
        'error',
        `the machine was stopped while it returned to its start: ${run.results[0]?.reason ?? 'it did not come to rest'}`,
      );
    if (!test) return 'restart';
    const refused = test.replies?.filter(({ status }) => status !== 0) ?? [];
    const isHome = keys.length === 0 || isAtOrigin(test.settled?.state, machine);
    if (
      !isHome ||
      test.settled?.rest !== 'idle' ||
      run.stat === ALARM ||
      refused.some(({ line }) => line.startsWith('G'))
    )
      return 'reset';
    return spoils || refused.length > 0 ? 'settings' : 'nothing';
  }

  /** Makes the board as it is when freshly started, but for this tuning. */
  async refresh(machine: Machine, tuning: Tuning[], need: Need): Promise<void> {
    const { session, room } = this;
    const wanted = tunedSettings(this.#found?.saved ?? new Map(), tuning);
    if (room || need === 'settings') {
      if (room) await session.send([baseLine(session.book, room)]);
      await session.restore(wanted);
      if (room) await this.#goHome(machine);
      return;
    }
    const restarts = this.isRestartable && (need === 'restart' || !machine.book.resetKeepsPosition);
    if (restarts) await session.connect();
    else if (!session.isConnected || session.needsReconnect) await this.#reconnect();
    if (!restarts) await this.#reset();
    await session.send(this.#prologue);
    const left = await session.restore(wanted);
    const stale = machine.homes.filter((code) => left.some((key) => key.startsWith(code.toLowerCase())));
    if ((await this.#goHome(machine)) || stale.length > 0) {
      await session.send(stale.map((code) => `${code}.1`));
      await this.#reset();
      await session.send(this.#prologue);
      await session.restore(wanted);
    }
    session.hasRestarted = false;
  }

  /** Puts back the settings and modes that the board was found with, and closes it. Nothing moves. Never rejects. */
  async close(wasCutShort: boolean): Promise<void> {
    const { session, room } = this;
    const { record } = session;
    session.beginEnding();
    try {
      if (!this.#found || (this.isRestartable && !session.isConnected)) return;
      if (!session.isConnected) await session.connect();
      // What was cut short in a case has been stopped already, and a second stop would be a second reset.
      const isStopped = session.wasStopped && session.run.rest === undefined && !session.board.halted;
      if (!wasCutShort) record.stop = undefined;
      else if (!isStopped) await session.stop();
      const stop = record.stop;
      // A reset shows what is really stored, which on TinyG need not be what is in force.
      if (room) await session.send([baseLine(session.book, room)]);
      else if (!this.isRestartable || wasCutShort) await this.#reset();
      if (!room) await session.send(this.#prologue);
      const { saved } = this.#found;
      const differing = await session.restore(saved, room ? [] : session.book.settings.beforeWrite, true);
      // grblHAL lists G92 with what it stores. A bare board's G92 is cleared, since its position is not kept either.
      const left = differing.filter((key) => room || !key.startsWith('g92'));
      await session.send(linesBackTo(this.#found, session.book));
      record.stop = stop;
      const on = this.isRestartable ? [] : await session.board.outputs();
      if (on.length > 0) record.fault = `these outputs are still on: ${on.join(', ')}`;
      if (left.length > 0)
        throw new Error(`the board did not accept the old values of ${left.slice(0, 10).join(', ')}`);
    } catch (error) {
      if (this.isRestartable) return;
      const fault = `the settings were NOT restored (${messageOf(error)}); to write them back, run: ${this.#writeBack}`;
      record.fault = [record.fault, fault].filter(Boolean).join('; ');
    } finally {
      await session.close();
    }
  }

  /** Cases overwrite the start-up lines and reset the board. A line that acts would run each time, and is never written back. */
  #checkStartUpLines(saved: Found['saved']): void {
    const { board, record } = this.session;
    for (const [key, line] of saved)
      if (RUNS_ON_RESET.test(key) && line !== '' && board.dialect.effectsOf(`${line}`).acts)
        throw new Halt(
          'error',
          `${record.name} has the start-up line ${key}=${line}, which may move an axis or switch an output at each reset. Clear that line before you explore`,
        );
  }

  /** Throws for a machine that is cutting, that a stop would set going, or whose modes would take a case elsewhere. */
  async #checkFitToMove(saved: Found['saved']): Promise<void> {
    const { board, record } = this.session;
    const [script] = [...saved].find(([key, value]) => RUNS_ON_RESET.test(key) && value !== '') ?? [];
    if (script)
      throw new Halt(
        'error',
        `${record.name} would run its start-up line ${script} if it had to be stopped. Clear that line before you use --room`,
      );
    const on = await board.outputs();
    if (on.length > 0)
      throw new Halt(
        'error',
        `${record.name} has these outputs on: ${on.join(', ')}. Switch them off before you use --room`,
      );
    const { gc, admo } = await board.read(['gc', 'admo']);
    const [mode] = DISTORTING_MODES.exec(admo === 0 ? 'G90.1' : `${gc}`) ?? [];
    if (mode)
      throw new Halt(
        'error',
        `${record.name} is in ${mode}, which changes where a move goes. Leave that mode before you use --room`,
      );
  }

  /** A board that has crashed may leave the USB bus, and come back by its watchdog. */
  async #reconnect(): Promise<void> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.session.connect();
      } catch (error) {
        if (tries === RECONNECTS || !(error instanceof BenchError)) throw error;
        await sleep(RECONNECT_MS);
      }
    }
  }

  async #reset(): Promise<void> {
    const { session } = this;
    await session.send(['reset']);
    if (session.run.stat === ALARM) await session.send(session.book.unlock);
  }

  /** Gives whether there was anything to do. */
  async #goHome(machine: Machine): Promise<boolean> {
    const { session, room } = this;
    const keys = positionKeys(machine);
    const state = await session.board.read(keys);
    if (isAtOrigin(state, machine)) return false;
    const isShifted = !room && machine.axes.some((axis) => state[`pos${axis}`] !== state[`mpo${axis}`]);
    const clearing = isShifted ? ['G92.1', 'G49'].filter((code) => machine.codes.includes(code)) : [];
    const { settled } = await session.send([...clearing, lineHome(machine)], keys);
    if (isAtOrigin(settled?.state, machine, NEARLY)) return true;
    throw new Halt(
      'error',
      `${session.record.name} does not go back to where it started: ${JSON.stringify(settled?.state)}`,
    );
  }

  #guard({ axes, origin, settings, book }: Machine, room: Point): void {
    this.session.onStatus = (status) => {
      // Another halt would cut the stop itself short.
      for (const axis of this.session.wasStopped ? [] : axes) {
        const at = status[`mpo${axis}`];
        const allowed = along(room, axis) * ROOM_GUARDED + 2 * toleranceOf(book.limitsOf(axis, settings));
        const away = typeof at === 'number' ? Math.abs(at - along(origin, axis)) : 0;
        if (away <= allowed) continue;
        const how = `${axis.toUpperCase()} was reported ${away.toFixed(3)} mm from where it started`;
        this.session.halt(new OutOfRoom('failed', `${how}, which is far beyond any move that was sent`));
      }
    };
  }
}

/** A firmware that cannot go exactly home is still explored, so that this becomes a finding. */
const NEARLY = 0.2;

const positionKeys = ({ axes }: Machine) => axes.flatMap((axis) => [`mpo${axis}`, `pos${axis}`]);

function isAtOrigin(state: JsonObject | undefined, { axes, origin, offset }: Machine, tolerance = 0.003): boolean {
  const isNear = (key: string, value: number) => Math.abs(Number(state?.[key]) - value) <= tolerance;
  return axes.every(
    (axis) =>
      isNear(`mpo${axis}`, along(origin, axis)) && isNear(`pos${axis}`, along(origin, axis) - along(offset, axis)),
  );
}

/** Throws unless a case written for one board means the same on the other. */
export function checkAlike(old: Machine, now: Machine): void {
  if (old.dialect.firmware !== now.dialect.firmware)
    throw new UsageError(`--against must be another build of ${now.dialect.title}, and it is ${old.dialect.title}`);
  const places = ({ origin, offset }: Machine) => JSON.stringify([origin, offset]);
  if (now.room && places(old) !== places(now))
    throw new UsageError('with --room, both machines must be at the same machine and work position');
}
