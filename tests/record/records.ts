import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { summarize } from '../../src/record/summary.js';
import { folderWith } from '../support/folder.js';

export function board(more = {}) {
  return { name: 'a', port: 'COM7', firmware: 'g2core', build: 101.03, id: '0084-d639', simulated: false, ...more };
}

export function passed(label, more = {}) {
  const checks = [{ path: 'sr.posx', expected: 10, actual: 10, outcome: 'passed', source: 'reported' }];
  const place = { id: `moves.json ${label}`, file: 'moves.json', line: 3, label, board: 'a', kind: 'test' };
  return { ...place, outcome: 'passed', durationMs: 100, checks, status: {}, exceptions: [], warnings: [], ...more };
}

export function failed(label, more = {}) {
  const meanings = { 3: 'stopped', 6: 'held' };
  const checks = [{ path: 'sr.stat', expected: 3, actual: 6, outcome: 'failed', source: 'reported', meanings }];
  return passed(label, { outcome: 'failed', checks, ...more });
}

export function ended(outcome, label, more = {}) {
  return passed(label, { outcome, checks: [], ...more });
}

export function record(tests, more = {}) {
  const summary = summarize(tests);
  const outcome = summary.error ? 'error' : summary.failed ? 'failed' : 'passed';
  return { formatVersion: 1, outcome, boards: [board()], summary, tests, ...more };
}

export function shard(index, count, more = {}) {
  return record([passed(`in shard ${index}`)], { shard: { index, count }, ...more });
}

export const doubtful = [
  passed('retried', { flaky: true, attempts: [failed('retried')] }),
  passed('close', {
    checks: [{ path: 'sr.vel', expected: { $lt: 5 }, actual: 4.9, outcome: 'passed', marginal: true }],
  }),
  passed('unasked', { checks: [{ path: 'r.status', expected: 0, outcome: 'unchecked' }] }),
];

/** A folder that lasts for one test. */
export function scratch() {
  const folder = folderWith();
  const path = (name) => join(folder, name);
  const save = (name, content) => {
    writeFileSync(
      path(name),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
    return path(name);
  };
  return { folder, path, save };
}

/** What a command returns and prints. */
export async function printed(command) {
  let out = '';
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((text, done) => {
    out += text;
    done();
    return true;
  });
  try {
    return { code: await command(), out };
  } finally {
    write.mockRestore();
  }
}
