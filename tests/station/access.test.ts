import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { hashOf, newKey } from '../../src/station/keyring.js';
import { LIMITS } from '../../src/station/limits.js';
import { eventually } from '../support/cli.js';
import { asks, stationWith, textsIn } from './station.js';

const READS = ['/api/state', '/api/events', '/api/runs', '/api/runs/x', '/api/runs/x/report'];
const CHANGES = ['/api/runs', '/api/stop', '/api/answer'];
const times = (count, make) => Promise.all(Array.from({ length: count }, make));

test("every station route except the page's files needs a key, and accepts it only in the header", async () => {
  const { get, post, keys, state } = await stationWith();
  for (const key of ['', newKey(), keys.operator.slice(0, -1), hashOf(keys.operator)]) {
    for (const path of [...READS, '/unknown', `/api/state?key=${keys.operator}`]) {
      expect(await get(path, { key }), path).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } });
    }
    for (const path of [...CHANGES, '/']) expect((await post(path, {}, { key })).status, path).toBe(401);
  }
  for (const path of ['/', '/main.js', '/style.css', '/frame.html']) {
    const { status, headers } = await get(path, { key: '' });
    expect(status).toBe(200);
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'.*frame-ancestors/);
    expect(headers['x-content-type-options']).toBe('nosniff');
  }
  expect((await get('/unknown')).status).toBe(404);
  expect((await state()).run).toBeNull();
});

test('a viewer of the station sees everything and can change nothing', async () => {
  const station = await stationWith({ 'a.json': [asks()] });
  const key = station.keys.viewer;
  await station.post('/api/runs');
  const { id } = await station.question();
  for (const path of CHANGES) {
    expect((await station.post(path, { question: id, answer: true }, { key })).status, path).toBe(403);
  }
  expect((await station.answerTo(station.open('DELETE', '/api/runs/x', { key }).end())).status).toBe(403);
  expect((await station.get('/api/state', { key })).body).toMatchObject({
    you: { name: 'printed viewer', role: 'viewer' },
    run: { status: 'running', questions: [{ id }] },
  });
});

test("the station refuses another site's Origin and a foreign Host even with a key, but accepts a tunnel's port", async () => {
  const { get, post, url, state } = await stationWith();
  for (const origin of ['http://site.example', 'null', 'http://127.0.0.1:1', `${url.slice(0, -1)}.example`]) {
    const { status, headers } = await post('/api/runs', {}, { headers: { origin } });
    expect([status, headers['access-control-allow-origin']], origin).toEqual([403, undefined]);
  }
  for (const host of ['site.example', '127.0.0.1.example:80', 'localhost.example']) {
    for (const path of ['/', '/api/state']) expect((await get(path, { headers: { host } })).status, host).toBe(403);
  }
  expect((await state()).run).toBeNull();
  const tunnel = { host: 'localhost:9000', origin: 'http://localhost:9000' };
  expect((await post('/api/stop', {}, { headers: tunnel })).status).toBe(200);
});

test('no request to the station can name a path, a port, a line or a command', async () => {
  const { get, post, state, folder, keys } = await stationWith();
  const { name } = (await state()).menu.files[0];
  const bodies = [{ files: [name] }, { files: [] }, { tags: ['unserved'] }, { port: 'sim' }, { send: 'G0 X1' }];
  for (const body of [
    ...bodies,
    { flash: 'true' },
    { serial: 'x'.repeat(101) },
    { serial: keys.operator },
    '',
    '{',
    '[]',
  ]) {
    const { status, text } = await post('/api/runs', body);
    expect(status, JSON.stringify(body)).toBe(400);
    expect(text).not.toContain(keys.operator);
  }
  for (const id of ['../a', `${folder}/a`]) expect((await get(`/api/runs/${encodeURIComponent(id)}`)).status).toBe(404);
  expect((await state()).run).toBeNull();
});

test('requests for stored runs have a limit, and abandoned requests do not count towards it', async () => {
  const { url, keys } = await stationWith();
  const lookup = `GET /api/runs HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${keys.viewer}\r\n`;
  // On one connection, so that all are under way at once.
  const tooMany = `${`${lookup}\r\n`.repeat(LIMITS.lookups)}${lookup}Connection: close\r\n\r\n`;
  const dial = () => connect(Number(new URL(url).port), '127.0.0.1');
  await once(dial().end(tooMany).resume(), 'close');
  const statuses = async () => {
    const socket = dial();
    socket.write(tooMany);
    return (await socket.toArray()).join('').match(/(?<=HTTP\/1.1 )\d+/g);
  };
  await expect.poll(statuses).toEqual([...Array(LIMITS.lookups).fill('200'), '503']);
});

test('a stored key works once added, is named in its runs, and ends its streams at once when removed', async () => {
  const station = await stationWith();
  const key = await station.addKey('alice', 'operator');
  const [hers, other] = [await station.watch(key), await station.watch()];
  await station.post('/api/runs', {}, { key, headers: { 'transfer-encoding': 'chunked' } });
  expect((await station.ended()).startedBy).toBe('alice');

  const slow = station.open('POST', '/api/runs', { key, headers: { expect: '100-continue' } });
  await once(slow, 'continue');
  await station.removeKey('alice');
  expect((await station.get('/api/state', { key })).status).toBe(401);
  expect((await station.answerTo(slow.end('{}'))).status).toBe(401);
  await eventually(() => hers.closed);
  expect(other.closed).toBe(false);
  const written = [...textsIn(station.runs), ...station.said].join();
  expect(written).toContain('"startedBy": "alice"');
  expect(written).not.toMatch(/tm_[0-9a-f]/);
});

test('when the key file is damaged, only the printed keys work, with one warning', async () => {
  const { addKey, get, keysPath, said } = await stationWith();
  const key = await addKey('alice', 'operator');
  writeFileSync(keysPath, '{"formatVersion":1,"keys":[{"name":"alice"}]}');
  expect((await get('/api/state', { key })).status).toBe(401);
  expect((await get('/api/state')).status).toBe(200);
  expect(said).toEqual([expect.stringMatching(/cannot read the keys: keys\[0\]\.role/)]);
});

test('each limit of the station refuses at once, and no limit blocks a Stop', async () => {
  const station = await stationWith({ 'a.json': [asks()] });
  const { post, get, watch, keys } = station;
  await post('/api/runs');
  await station.question();

  const large = JSON.stringify({ serial: 'x'.repeat(LIMITS.bodyBytes) });
  expect((await post('/api/runs', large)).status).toBe(413);
  expect((await post('/api/runs', large, { headers: { 'transfer-encoding': 'chunked' } })).status).toBe(413);

  const streams = await times(LIMITS.streams.viewer, () => watch());
  expect((await watch()).status).toBe(503);
  expect((await watch(keys.operator)).status).toBe(200);
  streams.pop().close();
  await eventually(async () => (await watch()).status === 200);

  const wrong = await times(2 * LIMITS.wrongKeys.count + 1, () => get('/api/state', { key: 'wrong' }));
  expect(new Set(wrong.map(({ status }) => status))).toEqual(new Set([401, 429]));

  const idle = [];
  onTestFinished(() => idle.forEach((socket) => void socket.destroy()));
  while (idle.length <= LIMITS.connections) {
    idle.push(connect(Number(new URL(station.url).port), '127.0.0.1').resume());
    await once(idle.at(-1), 'connect');
  }
  await eventually(() => idle[0].closed);
  // One that had timed out would have been answered.
  expect(idle[0].bytesRead).toBe(0);

  expect((await post('/api/stop')).status).toBe(202);
  expect((await station.ended()).boards[0].stop.confirmed).toBe(true);
  expect(streams.filter(({ closed }) => closed)).toEqual([]);
});
