import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { classify } from '../../src/firmware/synthetos/classify.js';
import { readCommand } from '../../src/firmware/synthetos/command.js';
import { g2core } from '../../src/firmware/synthetos/g2core.js';
import { tinyg } from '../../src/firmware/synthetos/tinyg.js';
import { lineSplitter } from '../../src/protocol/split-lines.js';

const FOLDER = new URL('../../../shared/recordings/', import.meta.url);
const READ = ['g2core-100.26', 'g2core-101.03', 'g2core-101.03-corpus', 'tinyg-440.21'];
const names = READ.filter((folder) => existsSync(new URL(folder, FOLDER)))
  .flatMap((folder) => readdirSync(new URL(folder, FOLDER), { recursive: true }).map((name) => `${folder}/${name}`))
  .filter((name) => name.endsWith('.jsonl'));

function read(name) {
  const entries = readFileSync(new URL(name, FOLDER), 'utf8').trim().split('\n').map(JSON.parse);
  const text = (wanted) => entries.flatMap(({ dir, data }) => (dir === wanted ? data : [])).join('');
  const lines = [];
  lineSplitter((line) => lines.push(line), expect.fail)(Buffer.from(text('rx'), 'latin1'));
  return { entries, received: text('rx'), lines, messages: lines.map(classify) };
}

describe.skipIf(names.length === 0)('in the recordings of real g2core and TinyG firmware,', () => {
  it('every line is decoded, and none is thrown away', () => {
    const unusual = [];
    for (const name of names) {
      const { received, lines, messages } = read(name);
      expect(lines.join('')).toBe(received);
      for (const [index, { kind }] of messages.entries()) {
        if (kind === 'text') expect(lines[index]).not.toMatch(/^\s*\{/);
        if (kind === 'malformed') unusual.push(name.replace(/-[a-z-]+\.jsonl/, ''));
      }
    }
    // A reply over 512 bytes, two replies that TinyG leaves unbalanced, and echoes, which only a live connection can recognise.
    expect(unusual.sort()).toEqual([
      'g2core-101.03/10',
      'tinyg-440.21/04',
      'tinyg-440.21/07',
      ...Array(4).fill('tinyg-440.21/13'),
    ]);
  });

  // In these, bytes are lost, flushed, swallowed or left unread on purpose.
  const IRREGULAR = /101.03\/(10|24|26|40)|tinyg-440.21\/(02|09|10|15|24|31|32)|feedhold-special-1/;

  it.each(names.filter((name) => !IRREGULAR.test(name)))(
    '%s has as many replies as the driver predicts for its lines',
    (name) => {
      const dialect = name.startsWith('tinyg') ? tinyg() : g2core();
      const { entries, messages } = read(name);
      let modes = { text: false, ej: 1, jv: 2 };
      const predicted = { reply: 0, maybe: 0, prompt: 0, none: 0 };
      for (const { data } of entries.filter(({ dir }) => dir === 'tx')) {
        for (const line of data.match(/[^\r\n]*(\r\n|\r|\n)/g) ?? []) {
          const { rest } = dialect.splitSignals(line.replace(/[\r\n]+$/, ''));
          const prediction = dialect.predict(rest, readCommand(rest), modes);
          modes = prediction.modes;
          // At jv 6 only errors are answered.
          predicted[modes.jv === 6 ? 'maybe' : prediction.answer]++;
        }
      }
      const replies = messages.filter(
        ({ kind, followUp, isReply }) => (kind === 'reply' && !followUp) || isReply,
      ).length;
      expect(replies).toBeGreaterThanOrEqual(predicted.reply);
      expect(replies).toBeLessThanOrEqual(predicted.reply + predicted.maybe);
      expect(messages.filter(({ kind }) => kind === 'prompt').length).toBeGreaterThanOrEqual(predicted.prompt);
    },
  );
});
