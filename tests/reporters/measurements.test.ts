import { expect, test } from 'vitest';
import { mergeRecords } from '../../src/record/merge.js';
import * as html from '../../src/reporters/html.js';
import * as junit from '../../src/reporters/junit.js';
import * as markdown from '../../src/reporters/markdown.js';
import * as tap from '../../src/reporters/tap.js';
import { renderRecord } from '../../src/reporters/terminal.js';
import { passed, record } from '../record/records.js';

const measured = [
  passed('probe', { stats: [{ path: 'prb.z', samples: [5.001, 5.004, 4.998] }] }),
  passed('gauge', { checks: [{ path: 'answer', expected: '*', actual: 99.97, outcome: 'passed' }] }),
];

test.for(Object.entries({ html, junit, markdown, tap, terminal: { render: renderRecord } }))(
  '%s shows the meta, the samples and the answers, as text',
  ([, { render }]) => {
    const text = render(record(measured, { meta: { serial: 'A1042', order: '<img src=x>\x1b[2J\nnot ok' } }));
    const plain = text.replace(/[\\\u200b]/g, '');
    for (const part of ['serial', 'A1042', '5.001, 5.004, 4.998', 'range 0.006', '99.97'])
      expect(plain).toContain(part);
    expect(text).not.toMatch(/\x1b\[2J|^not ok/m);
    if (text.startsWith('<')) expect(text).not.toContain('<img');
  },
);

test('a merged record names every unit, and JUnit each beside its own tests', () => {
  const merged = mergeRecords(['A1', 'A2'].map((serial) => record(measured, { meta: { serial, order: '7' } })));
  expect(mergeRecords([merged]).meta).toEqual({ serial: 'A1, A2', order: '7' });
  expect(junit.render(merged).match(/(?<="meta.serial" value=")[^"]*/g)).toEqual(['A1', 'A2']);
});
