// Writes back the limit settings that a shipped suite changes, however the run ends. The old values are saved on disk
// first, so the next run can restore them after a lost connection or a killed process. A user's own test file may
// change the limits for good, and those are not written back.

import { isDeepStrictEqual } from 'node:util';
import { isAtDoor } from '../accept/door.js';
import type { Board } from '../board/board.js';
import { messageOf } from '../errors.js';
import type { Json, JsonObject } from '../json.js';
import type { Settings } from '../protocol/driver.js';
import { Halt } from '../protocol/halt.js';
import { ALARM } from '../protocol/vocabulary.js';
import { acceptStepIn } from '../suite/language/steps.js';
import type { Suite } from '../suite/plan/plan.js';
import { readSettingsExactly, restoreSettings, sendForRestore, settingsPortOf } from './board-settings.js';
import { type BoardRun, type LimitKeeper, notify } from './context.js';
import { linesOf } from './hazards.js';
import { deleteNote, type LimitNote, readNotes, saveNote } from './limit-notes.js';
import { makeIdle } from './make-idle.js';

/**
 * The settings that protect a machine, on any firmware: hard and soft limits, homing (which soft limits need), and
 * travel.
 */
const PROTECTION = /^(2[012]|13\d|sl|lim|[xyzabc](t[nm]|s[nx])|.*\/(hard_limits|soft_limits|max_travel_mm))$/;
/** The folder of the shipped suites, or a copy of it. */
const SHIPPED = /(^|[\\/])firmware-fixtures([\\/]|$)/;
/** The on/off settings among them. Each bit that is set switches a protection on. */
const FLAGS = /^(2[012]|sl|lim|.*\/(hard_limits|soft_limits))$/;

const isSame = (a: Json | undefined, b: Json | undefined) => a !== undefined && a !== null && Number(a) === Number(b);

export class Protections implements LimitKeeper {
  /** The values to write back. */
  #originals: JsonObject = {};
  /** All settings of a board that loses them in a reset. Our stop may reset the board. */
  #whole?: Settings;
  #written: LimitNote['written'];
  /** There is a note from an earlier run that could not be handled yet, because the board was not ready. */
  #hasUnreadNote = false;
  /** The current file has acceptance checks, which also change the board's modes. */
  #hasAccepted = false;

  constructor(
    private readonly run: BoardRun,
    private readonly board: Board,
    /** The folders for the note. Empty for a simulator, which ends with the run. */
    private readonly folders: string[],
  ) {}

  /**
   * Call this before changing settings. `before` has their values now, and `lines` are the lines that will change them.
   */
  putBackLater(before: JsonObject, lines?: string[]): void {
    const settings = { ...before, ...this.#originals };
    const written = lines ? [...new Set([...(this.#written ?? []), ...lines])] : this.#written;
    if (isDeepStrictEqual([settings, written], [this.#originals, this.#written])) return;
    saveNote(this.folders, { ...this.#note(false), settings, written });
    [this.#originals, this.#written] = [settings, written];
  }

  /** Remembers every setting, to write them back if our stop resets the board. */
  async keepAllSettings(): Promise<void> {
    this.#whole ??= await readSettingsExactly(this.board);
  }

  /** Restores the limits that an earlier run left changed, or warns about them. */
  async start(): Promise<void> {
    const { port, firmware, id } = this.#note(false);
    for (const { path, note } of readNotes(this.folders)) {
      if (!note)
        notify(
          this.run,
          `${path} lists limit settings that an earlier run left changed, but the file cannot be read. Check the limits, and then delete the file.`,
        );
      else if (note.firmware === firmware && note.id === id && (note.port === port || note.ended))
        await this.#inherit(note, path);
    }
  }

  /** Notes the limits that a shipped file is about to change. Before any other file, it writes the limits back. */
  async beforeSuite(suite: Suite): Promise<void> {
    const { settings } = this.board.dialect;
    const folders = suite.tests.flatMap(({ send }) => send.folders);
    // A file of saved settings is in the working folder. Even if that is the shipped folder, the file is the user's.
    const isShipped = folders.some((folder) => SHIPPED.test(folder)) && !suite.file.endsWith('.settings');
    if (this.#hasUnreadNote && this.#isReady) await this.start();
    const accepts = suite.tests.some(({ send }) => acceptStepIn(send.lines));
    if (accepts || !isShipped) this.#announce(await this.#writeBack());
    this.#hasAccepted = accepts;
    if (!accepts) this.#whole = undefined;
    if (!isShipped) return;
    // A line may hold a variable in place of its value.
    const written = linesOf(suite).flatMap((line) => settings.writtenBy(line.replace(/\$\{[^}]*\}/g, '1')));
    const keys = [...new Set(written)].filter((key) => PROTECTION.test(key) && !(key in this.#originals));
    if (keys.length === 0 || !this.#isReady) return;
    const values = Object.entries(await this.#read(keys));
    this.putBackLater(Object.fromEntries(values.filter(([, value]) => value !== null)));
  }

  async afterSuite(): Promise<void> {
    if (this.#hasAccepted) await this.#writeBack();
  }

  /** Throws if the settings could not be written back. */
  async finish(stopped: boolean): Promise<void> {
    const { run, board } = this;
    if (run.acceptance?.isLeftUnlocked)
      notify(run, 'The machine was unlocked, and is not homed. Its soft limits mean nothing until you home it.');
    const whole = stopped ? this.#whole : undefined;
    if (Object.keys(this.#originals).length === 0 && !whole) return;
    try {
      await makeIdle(run, board, stopped, () => this.#awaitDoor());
      this.#announce(await this.#writeBack());
      if (whole) await this.#restoreWhole(whole);
    } catch (error) {
      saveNote(this.folders, this.#note(true));
      const lines = this.#lines(this.#originals).join(', ');
      throw new Halt(
        'error',
        `the limits were NOT put back, and may be off (${messageOf(error)}). The next run on this port will try again. To do it by hand, send: ${lines}`,
      );
    }
  }

  /**
   * Asks the operator to close an open door. The door keeps the board held even after a reset, and a held board accepts
   * no settings.
   */
  async #awaitDoor(): Promise<void> {
    const { run, board } = this;
    if (!isAtDoor(await board.read(['state']))) return;
    const text = 'Close the door, so that the limits can be put back. Nothing will move';
    if ((await run.options.ask?.({ text, kind: 'step' }, run.record)) !== true)
      throw new Error('the door is open: close it, and reset the board');
    run.record.stop = { ...(await board.stop()) };
    await board.resume();
    await sendForRestore(board, []);
  }

  async #restoreWhole(whole: Settings): Promise<void> {
    const { changed, left } = await restoreSettings(this.board, whole);
    const back = changed.filter((key) => !left.includes(key));
    if (back.length > 0)
      notify(this.run, `The stop reset the board. Wrote back the settings that it lost: ${back.join(', ')}.`);
    if (left.length > 0)
      notify(this.run, `The stop reset the board, and these could not be written back: ${left.join(', ')}.`);
  }

  #announce(lines: string[]): void {
    if (lines.length > 0)
      notify(this.run, `The limits and speeds that the run had changed were restored with: ${lines.join(', ')}.`);
  }

  get #isReady(): boolean {
    return this.board.answers && this.run.rest === 'idle';
  }

  #note(ended: boolean): LimitNote {
    const { firmware, id } = this.board.identity;
    return { port: this.run.record.port, firmware, id, ended, settings: this.#originals, written: this.#written };
  }

  /**
   * Handles the note of an earlier run. A value that this earlier run did not write is left alone, because a person has
   * set it since. A board with no id may be another unit, so there we only switch protections on.
   * Test: "only switches limits on if the board has no id".
   */
  async #inherit(note: LimitNote, path: string): Promise<void> {
    const { run } = this;
    const cutShort = `An earlier run on ${note.port} was cut short before it could put the limits back.`;
    this.#hasUnreadNote = !this.#isReady;
    if (!this.#isReady) return notify(run, `${cutShort} The limits may be off, and cannot be read now.`);
    const now = await this.#read(Object.keys(note.settings));
    const switchesOn = ([key, value]: [string, Json]) => FLAGS.test(key) && (Number(now[key]) & ~Number(value)) === 0;
    const wasWritten = (key: string) =>
      this.#lines({ [key]: now[key] ?? null }).some((line) => note.written?.includes(line) ?? true);
    const changed = Object.entries(note.settings)
      .filter(([key, value]) => now[key] !== null && !isSame(now[key], value))
      .filter((entry) => switchesOn(entry) || wasWritten(entry[0]));
    const list = (some: typeof changed) => this.#lines(Object.fromEntries(some)).join(', ');
    if (note.port !== run.record.port) {
      if (changed.length > 0)
        notify(run, `${cutShort} If this is that board, send ${list(changed)}, and delete ${path}.`);
      return;
    }
    const sure = changed.filter((entry) => note.id !== '' || switchesOn(entry));
    const unsure = changed.filter((entry) => !sure.includes(entry));
    this.#originals = Object.fromEntries(sure);
    await this.#writeBack();
    deleteNote(this.folders, note);
    const sentences = [
      sure.length > 0 && `They are back now: ${list(sure)}.`,
      unsure.length > 0 && `If this is the same machine, also send: ${list(unsure)}.`,
      changed.length === 0 && 'No limit is off now.',
    ];
    notify(run, [cutShort, ...sentences.filter(Boolean)].join(' '));
  }

  /** Writes back the values that differ, and returns the lines that did so. */
  async #writeBack(): Promise<string[]> {
    const { settings } = this.board.dialect;
    const keys = Object.keys(this.#originals);
    if (keys.length === 0) return [];
    const differing = async () => {
      const now = await this.#read(keys);
      return Object.fromEntries(Object.entries(this.#originals).filter(([key, value]) => !isSame(now[key], value)));
    };
    const first = await differing();
    let left = first;
    // On g2core, a switch that closed while the limits were off raises an alarm once they are on. So we unlock both
    // before and after writing.
    const unlock = settings.unlock(Object.keys(first));
    for (let pass = 0; pass < 2 && Object.keys(left).length > 0; pass++) {
      await this.#send([...unlock, ...this.#lines(left)]);
      await this.#send(unlock);
      left = await differing();
    }
    if (Object.keys(left).length > 0)
      throw new Halt('error', `the board did not accept ${this.#lines(left).join(', ')}`);
    // The acceptance checks use G91, so go back to G90. In an alarm the board would refuse that, but its reset does the
    // same.
    if (this.#hasAccepted && this.run.stat !== ALARM) await this.#send(['G90']);
    deleteNote(this.folders, this.#note(false));
    [this.#originals, this.#written] = [{}, undefined];
    return this.#lines(first);
  }

  /**
   * The lines are in reverse order, because Grbl 1.1 accepts soft limits ($20) only while homing ($22) is on.
   * Test: "leaves the limits as they were".
   */
  #lines(values: JsonObject): string[] {
    const { assignment } = this.board.dialect.settings;
    return Object.entries(values)
      .toReversed()
      .flatMap(([key, value]) => assignment(key, value) ?? []);
  }

  /** Reads the values in millimetres. */
  #read(keys: string[]): Promise<JsonObject> {
    const port = settingsPortOf(this.board);
    return this.board.dialect.settings.exactly(port, () => port.read(keys));
  }

  async #send(lines: string[]): Promise<void> {
    if (lines.length > 0) await settingsPortOf(this.board).send(lines);
  }
}
