// Keeps a note on disk while a run has changed a board's limit settings. If the run is killed, the next run finds the
// note.

import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { attempt, causeOf } from '../errors.js';
import { isObject, type Json, type JsonObject } from '../json.js';
import { Halt } from '../protocol/halt.js';
import { writeAtomically } from '../record/write.js';

/**
 * The settings that a run still has to write back. The note is saved before the first change, and deleted when all are
 * back.
 */
export interface LimitNote {
  port: string;
  firmware: string;
  id: string;
  /** The run has ended. If false, it is still running or was killed. */
  ended: boolean;
  /** The values from before the run. */
  settings: JsonObject;
  /** The lines with which the run changed them. Unset if those are not known. */
  written?: string[];
}

/** The home folder comes first, because the next run may start in another working folder. The second is a fallback. */
export const usualFolders = (): string[] =>
  [homedir(), resolve()].map((top) => join(top, '.test-master', 'unrestored'));

const fileName = ({ port, firmware, id }: LimitNote) =>
  `${createHash('sha256')
    .update(JSON.stringify([port, firmware, id]))
    .digest('hex')
    .slice(0, 16)}.json`;

/** Saves the note in the first folder that can be written. Throws if there is none, so that no limit is changed. */
export function saveNote(folders: string[], note: LimitNote): void {
  const failures = [];
  for (const folder of folders) {
    try {
      writeAtomically(join(folder, fileName(note)), `${JSON.stringify({ formatVersion: 1, ...note }, null, 2)}\n`);
      return;
    } catch (error) {
      failures.push(`${folder}: ${causeOf(error)}`);
    }
  }
  if (failures.length > 0)
    throw new Halt(
      'error',
      `the limits were not changed, because their values cannot be saved in ${failures.join('; ')}`,
    );
}

export function deleteNote(folders: string[], board: LimitNote): void {
  for (const { path, note } of readNotes(folders))
    if (note && fileName(note) === fileName(board)) rmSync(path, { force: true });
}

/** `note` is unset for a file that is not a valid note. */
export function readNotes(folders: string[]): { path: string; note?: LimitNote }[] {
  return [...new Set(folders)].flatMap((folder) =>
    (attempt(() => readdirSync(folder)) ?? [])
      .filter((name) => name.endsWith('.json'))
      .map((name) => join(folder, name))
      .flatMap((path) => {
        // Another board's run may have removed it since.
        const text = attempt(() => readFileSync(path, 'utf8'));
        return text === undefined ? [] : { path, note: parse(text) };
      }),
  );
}

const isText = (value: Json | undefined) => typeof value === 'string';
/** The settings will be sent to the board, so only plain names and values are accepted from the file. */
const isPlain = ([key, value]: [string, Json]) => /^[\w/]+$/.test(key) && ['number', 'boolean'].includes(typeof value);

function parse(text: string): LimitNote | undefined {
  const value: unknown = attempt(() => JSON.parse(text.trim()));
  const { port, firmware, id, ended, settings, written }: JsonObject = isObject(value) ? value : {};
  const isWhole = isText(port) && isText(firmware) && isText(id) && isObject(settings);
  return isWhole && Object.entries(settings).every(isPlain)
    ? {
        port,
        firmware,
        id,
        ended: ended === true,
        settings,
        written: Array.isArray(written) ? written.map(String) : undefined,
      }
    : undefined;
}
