import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../errors.js';
import { printable } from '../printable.js';
import { readRecord } from '../record/read.js';
import * as html from '../reporters/html.js';
import * as json from '../reporters/json.js';
import { JOURNAL, RECORD } from './journal.js';
import { verdictOf } from './verdict.js';
import type { KeptRun, KeptRuns } from './view.js';

export interface Search {
  /** Any part of it, in any case. */
  serial?: string;
  outcome?: KeptRun['outcome'];
  offset?: number;
}

export type Job = { search: Search } | { id: string; format: 'json' | 'html' };

const PAGE = 50;

const folder: string = workerData;
const pathOf = (id: string) => join(folder, id + RECORD);
/** The folder is the only store. This spares reading a file again until it changes. */
let known = new Map<string, { stamp: string; run: KeptRun }>();

function ids(): string[] {
  const names = new Set(existsSync(folder) ? readdirSync(folder) : []);
  return [...names]
    .filter((name) => name.endsWith(RECORD) && !name.startsWith('.'))
    .map((name) => name.slice(0, -RECORD.length))
    .filter((id) => !names.has(id + JOURNAL));
}

function keptRun(id: string): KeptRun {
  const shown = (value: unknown) => (value === undefined ? null : printable(String(value)));
  try {
    const record = readRecord(pathOf(id));
    const { meta, startedAt } = record;
    const who = { serial: shown(meta?.serial), startedBy: shown(meta?.startedBy) };
    return { id, ...who, startedAt: shown(startedAt), ...verdictOf(record) };
  } catch (error) {
    const unknown = { serial: null, startedBy: null, startedAt: null, notices: [] };
    return {
      id,
      ...unknown,
      outcome: 'error',
      headline: 'error',
      tally: 'unreadable',
      faults: [printable(messageOf(error))],
    };
  }
}

function search({ serial = '', outcome, offset = 0 }: Search): KeptRuns {
  known = new Map(
    ids().map((id) => {
      const file = statSync(pathOf(id), { throwIfNoEntry: false });
      const [stamp, old] = [`${file?.size} ${file?.ctimeMs}`, known.get(id)];
      return [id, old?.stamp === stamp ? old : { stamp, run: keptRun(id) }];
    }),
  );
  const part = printable(serial).toLowerCase();
  const found = [...known.values()]
    .map(({ run }) => run)
    .filter((run) => (run.serial ?? '').toLowerCase().includes(part) && run.outcome === (outcome ?? run.outcome))
    .sort((a, b) => (b.startedAt ?? b.id).localeCompare(a.startedAt ?? a.id));
  return { runs: found.slice(offset, offset + PAGE), total: found.length };
}

/** An id is only ever looked for in the listing, so that none can be a path. */
function rendered(id: string, format: 'json' | 'html'): Uint8Array | undefined {
  return ids().includes(id)
    ? new TextEncoder().encode({ json, html }[format].render(readRecord(pathOf(id))))
    : undefined;
}

parentPort?.on('message', (job: Job) => {
  try {
    const value = 'search' in job ? search(job.search) : rendered(job.id, job.format);
    parentPort?.postMessage({ value }, value instanceof Uint8Array ? [value.buffer as ArrayBuffer] : []);
  } catch (error) {
    parentPort?.postMessage({ fault: messageOf(error) });
  }
});
