import { expect, it } from 'vitest';
import { withoutWords } from '../../src/board/job-lines.js';
import { parseAt, splitFileStep } from '../../src/suite/language/file-step.js';

it.each([
  ['T2 M06 (drill)', ['M6'], 'T2 (drill)'],
  ['N10 T2 M6', ['M6', 'T'], ''],
  ['G0 G43 H2 Z15', ['G43'], 'G0 Z15'],
  ['G28 G91 Z0', ['G28'], 'G91 '],
  ['G53 G0 Z0', ['G53'], 'G0 '],
  ['G04 X2.', ['G4'], ''],
  ['M60 (M6)', ['M6'], 'M60 (M6)'],
])('a file step sends the line %j without %j as %j', (line, codes, rest) =>
  expect(withoutWords(line, codes)).toBe(rest),
);

it.each([
  ['my part.nc', { path: 'my part.nc' }],
  ['a.nc lines 5-', { path: 'a.nc', range: [5, Infinity] }],
  ['a.nc without m06, t lines 2-9', { path: 'a.nc', range: [2, 9], without: ['M6', 'T'] }],
  ['a.nc lines 9-2', { problem: expect.stringContaining('"lines" needs a range') }],
  ['a.nc without X', { problem: expect.stringContaining('"without" needs codes') }],
  ['a.nc without G0', { problem: expect.stringContaining('G0 cannot be left out') }],
])('the step "file %s" is split into its path and options', (argument, parts) =>
  expect(splitFileStep(argument)).toEqual(parts),
);

it.each(['line 0', '5', 'line x', '1.2.3 s'])('the step "at %s" is refused', (argument) =>
  expect(parseAt(argument).problem).toContain('"at" needs a line number or a time'),
);
