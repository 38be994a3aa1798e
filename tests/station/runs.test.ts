import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { readRecord } from '../../src/record/read.js';
import { eventually } from '../support/cli.js';
import { folderWith, writeFiles } from '../support/folder.js';
import { asks, fails, LONG_MOVE, passes, stationWith } from './station.js';

const labelsOf = ({ tests }) => tests.map(({ label }) => label);

test('a station run goes from its start through a question to its verdict, and only one runs at a time', async () => {
  const station = await stationWith({ 'a.json': [fails(), asks(), asks('And now?')] });
  const early = await station.watch();
  const starts = await Promise.all([1, 2].map(() => station.post('/api/runs', { serial: ' SN-1 ' })));
  expect(starts.map(({ status }) => status).sort()).toEqual([202, 409]);

  const { id } = await station.question();
  const { run } = await station.state();
  expect(run).toMatchObject({
    serial: 'SN-1',
    progress: { done: 1, failed: 1, total: 3 },
    failures: [{ title: 'Wrong', why: expect.stringContaining('r.fb') }],
    boards: [{ identity: expect.stringContaining('g2core build'), test: 'Lamp' }],
    verdict: null,
  });
  expect(run.boards[0].wire).toContainEqual([expect.any(Number), 'tx', '{fb:n}', false]);
  expect((await station.get('/api/runs')).body.total).toBe(0);
  const late = await station.watch();

  const answer = async (question, answer) => (await station.post('/api/answer', { question, answer })).status;
  expect([await answer(id, 1), await answer(id, 'yes'), await answer(id, true)]).toEqual([400, 400, 200]);
  const next = await station.question();
  expect([await answer(id, true), await answer(next.id, false)]).toEqual([409, 200]);

  const ended = await station.ended();
  expect(ended.verdict).toMatchObject({ outcome: 'failed', tally: '1 passed, 2 failed' });
  for (const viewer of [early, late]) await expect.poll(() => viewer.state.run).toEqual(ended);
  expect(readdirSync(station.runs)).toEqual([`${ended.id}.json`]);
  expect(readRecord(join(station.runs, `${ended.id}.json`))).toMatchObject({
    outcome: 'failed',
    meta: { serial: 'SN-1', startedBy: 'printed operator' },
  });
});

test('Stop ends the motion of every board, and a second Stop changes nothing', async () => {
  const station = await stationWith({ 'a.json': [LONG_MOVE, passes()] }, { port: ['sim', 'sim:grbl'] });
  expect((await station.post('/api/stop')).body).toEqual({ stopping: null });
  await station.post('/api/runs');
  const { id, boards } = await station.moving();
  expect(boards[0]).toMatchObject({ state: 'running', path: { 0: { t: 0, posx: 0 } } });
  await Promise.all([station.post('/api/stop'), station.post('/api/stop')]);
  const confirmed = { stop: { confirmed: true } };
  expect(await station.ended()).toMatchObject({
    stoppedBy: 'printed operator',
    verdict: { outcome: 'interrupted' },
    boards: [{ ...confirmed, position: { vel: 0 } }, confirmed],
  });
  const record = (await station.get(`/api/runs/${id}`)).body;
  expect(record.boards).toMatchObject([confirmed, confirmed]);
  expect(record.tests[1]).toMatchObject({ outcome: 'not-run', reason: 'stopped at the station by printed operator' });
});

test('a run that is stopped during its last question does not pass', async () => {
  const station = await stationWith({ 'a.json': [asks()] });
  await station.post('/api/runs');
  await station.question();
  await station.post('/api/stop');
  expect(await station.ended()).toMatchObject({ questions: [], verdict: { outcome: 'interrupted' } });
});

test('an operator can choose only among the served tests, and the record says what was left out', async () => {
  const tagged = (label, ...tags) => passes(label, { tags });
  const files = {
    'a.json': [tagged('A1', 'x', 'other'), tagged('A2', 'y'), tagged('Unserved', 'other')],
    'b.json': [tagged('B1', 'x')],
  };
  const station = await stationWith(files, { tag: ['x', 'y'] });
  const { menu } = await station.state();
  expect(menu.tags).toEqual(['x', 'y']);
  expect(menu.files.map(({ name, tests }) => `${basename(name)} ${tests}`)).toEqual(['a.json 2', 'b.json 1']);
  const [a, b] = menu.files.map(({ id }) => [id]);

  expect(labelsOf(await station.run({}))).toEqual(['A1', 'A2', 'B1']);
  const picked = await station.run({ files: a, tags: ['x'] });
  expect(labelsOf(picked)).toEqual(['A1']);
  expect(picked.asked.selection).toEqual({ tags: ['x'], files: [menu.files[0].name] });
  expect((await station.ended()).verdict.tally).toBe('1 passed; 3 left out by the selection');
  expect((await station.post('/api/runs', { tags: ['other'] })).status).toBe(400);
  expect((await station.post('/api/runs', { files: b, tags: ['y'] })).status).toBe(422);
});

test('the test files are read again at each start, and a refused start leaves the station free', async () => {
  const station = await stationWith();
  writeFiles(station.folder, { 'a.json': [passes('Setup', { setup: true })] });
  expect(await station.post('/api/runs')).toMatchObject({
    status: 422,
    body: { error: expect.stringMatching(/no test to run/) },
  });
  writeFiles(station.folder, { 'a.json': [passes('Edited')] });
  expect(labelsOf(await station.run())).toEqual(['Edited']);
});

test('the options of the run command apply to each station run', async () => {
  const [json, meta] = [join(folderWith(), 'run.json'), { line: '2', startedBy: 'someone else' }];
  const station = await stationWith({ 'a.json': [fails()] }, { repeat: 2, retries: 1, step: true, json, meta });
  await station.post('/api/runs');
  for (const answer of [true, false]) {
    await station.post('/api/answer', { question: (await station.question()).id, answer });
  }
  await station.ended();
  expect(readRecord(json).meta).toEqual({ line: '2', startedBy: 'printed operator' });
  expect(readRecord(json).tests).toMatchObject([{ outcome: 'failed', attempts: [{}] }, { outcome: 'skipped' }]);
});

test('a board that cannot be opened gives a stored run with an error', async () => {
  const station = await stationWith(undefined, { port: [join(folderWith(), 'absent')] });
  expect(await station.run()).toMatchObject({
    outcome: 'error',
    boards: [{ fault: expect.stringContaining('absent') }],
  });
});

test('no run starts that cannot be stored, and a run whose result cannot be written raises an alert', async () => {
  const station = await stationWith({ 'a.json': [asks()] });
  await station.post('/api/runs');
  const { id } = await station.question();
  rmSync(station.runs, { recursive: true });
  writeFileSync(station.runs, '');
  await station.post('/api/answer', { question: id, answer: true });
  await station.ended();
  expect((await station.state()).alerts).toEqual([expect.stringContaining('could not be saved')]);
  expect(await station.post('/api/runs')).toMatchObject({
    status: 422,
    body: { error: expect.stringMatching(/cannot save runs in/) },
  });

  rmSync(station.runs);
  mkdirSync(station.runs);
  expect((await station.post('/api/runs')).status).toBe(202);
  await eventually(async () => (await station.state()).alerts.length === 0);
});

test('stored runs are found by serial number and outcome, and a damaged record never counts as passed', async () => {
  const station = await stationWith({ 'a.json': [passes()], 'b.json': [fails()] });
  const files = [(await station.state()).menu.files[0].id];
  await station.run({ serial: 'AB-100', files });
  await station.run({ serial: 'AB-200' });
  const find = async (query) => (await station.get(`/api/runs?${query}`)).body;
  const serials = async (query) => (await find(query)).runs.map(({ serial }) => serial);
  expect(await serials('')).toEqual(['AB-200', 'AB-100']);
  expect(await serials('serial=b-1')).toEqual(['AB-100']);
  expect(await serials('outcome=failed')).toEqual(['AB-200']);
  expect(await serials('serial=100&outcome=failed')).toEqual([]);
  expect(await find('offset=1')).toMatchObject({ total: 2, runs: [{ serial: 'AB-100' }] });
  expect((await station.get('/api/runs?outcome=good')).status).toBe(400);

  const [{ id }] = (await find('outcome=passed')).runs;
  expect((await station.get(`/api/runs/${id}/report`)).text).toContain('<title>passed: test-master report');
  const path = join(station.runs, `${id}.json`);
  writeFileSync(path, readFileSync(path, 'utf8').slice(0, -20));
  expect(await serials('outcome=passed')).toEqual([]);
  expect((await find('outcome=error')).runs).toMatchObject([{ id, faults: [expect.stringContaining('cut off')] }]);
  expect((await station.get(`/api/runs/${id}/report`)).status).toBe(422);
});
