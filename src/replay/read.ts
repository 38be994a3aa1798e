import { z } from 'zod';
import { linesOf } from '../board/gcode-file.js';
import { causeOf, UsageError } from '../errors.js';
import { field, isObject } from '../json.js';
import { type Entry, FORMAT_VERSION, type Header, headerSchema, markSchema, trafficSchema } from './format.js';

export interface Recording {
  header: Header;
  /** Each board's entries. */
  boards: Entry[][];
}

/** A last line that is cut short, as a killed run may leave it, is passed over. */
export function readRecording(path: string): Recording {
  let header: Header | undefined;
  let torn: UsageError | undefined;
  const boards = new Map<string | undefined, Entry[]>();
  try {
    for (const { number, text } of linesOf(path, Infinity)) {
      if (text.trim() === '') continue;
      if (torn) throw torn;
      const damaged = (cause: string) => new UsageError(`${path}:${number}: the recording is damaged: ${cause}`);
      const value = parseJson(text);
      const parse = <T>(schema: z.ZodType<T>): T => {
        const { data, error } = schema.safeParse(value);
        if (error)
          throw damaged(error.issues.map(({ path, message }) => `${z.core.toDotPath(path)}: ${message}`).join('; '));
        return data;
      };
      if (!header) {
        checkHeader(path, value);
        header = parse(headerSchema);
      } else if (!isObject(value)) torn = damaged('this line is not a JSON object');
      else {
        const entry = 'mark' in value ? parse(markSchema) : parse(trafficSchema);
        if (!boards.get(entry.board)?.push(entry)) boards.set(entry.board, [entry]);
      }
    }
  } catch (error) {
    throw error instanceof UsageError ? error : new UsageError(`${path}: cannot read the recording: ${causeOf(error)}`);
  }
  if (!header) throw new UsageError(`${path}: the recording is empty`);
  return { header, boards: [...boards.values()] };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function checkHeader(path: string, value: unknown): void {
  if (!isObject(value) || value.mark !== 'recording') {
    throw new UsageError(
      `${path}:1: not a recording of a run: its first line is not the header that "run --record FILE" writes`,
    );
  }
  const version = field(value, 'formatVersion');
  if (typeof version === 'number' && version > FORMAT_VERSION) {
    throw new UsageError(
      `${path}: the recording has format version ${version}, which is newer than this test-master. Upgrade it.`,
    );
  }
}
