import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { servedBench } from '../../src/commands/served-bench.js';
import { Halt } from '../../src/protocol/halt.js';
import { Archive } from '../../src/station/archive.js';
import { changeKeys } from '../../src/station/key-file.js';
import { hashOf, Keyring, newKey } from '../../src/station/keyring.js';
import { LIMITS } from '../../src/station/limits.js';
import { patched } from '../../src/station/patch.js';
import { listen } from '../../src/station/server.js';
import { Station } from '../../src/station/station.js';
import { eventually, start } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

export const passes = (label = 'Reads', more = {}) => ({ t: { label, send: ['{fb:n}'], ...more }, r: { status: 0 } });
export const fails = (label = 'Wrong') => ({ t: { label, send: ['{fb:n}'] }, r: { fb: 1 } });
export const asks = (ask = 'Is the lamp on?') => passes('Lamp', { ask });
/** Ten minutes of motion with the spindle on. */
export const LONG_MOVE = { t: { label: 'Long', send: ['M3 S1000', 'G1 X1000 Y500 F100'] }, sr: { posx: 1000 } };

/** Talks to a station as a script would, with the operator's key unless told otherwise. */
export function clientOf(url, keys) {
  const open = (method, path, { key = keys.operator, headers = {} } = {}) =>
    request(url, {
      method,
      path,
      agent: false,
      headers: { ...(key && { authorization: `Bearer ${key}` }), ...headers },
    });
  const answerTo = (sent) =>
    new Promise((resolve, reject) => {
      sent.on('error', reject).on('response', async (response) => {
        const text = Buffer.concat(await response.toArray()).toString();
        const isJson = response.headers['content-type']?.includes('json') && text;
        resolve({ status: response.statusCode, headers: response.headers, text, body: isJson && JSON.parse(text) });
      });
    });
  const get = (path, options) => answerTo(open('GET', path, options).end());
  const post = (path, body = {}, options = {}) =>
    answerTo(open('POST', path, options).end(typeof body === 'string' ? body : JSON.stringify(body)));
  const state = async () => (await get('/api/state')).body;
  const until = (condition) => eventually(() => state().then(({ run }) => run && condition(run) && run));
  const ended = () => until(({ status }) => status === 'ended');

  return {
    url,
    keys,
    open,
    answerTo,
    get,
    post,
    state,
    until,
    ended,
    moving: () => until(({ boards }) => boards.every(({ position }) => position.posx > 0)),
    question: async () => (await until(({ questions }) => questions.length > 0)).questions[0],
    /** Runs to the end, and gives the kept record. */
    async run(body) {
      const started = await post('/api/runs', body);
      if (started.status !== 202) throw new Error(started.text);
      await ended();
      return (await get(`/api/runs/${started.body.id}`)).body;
    },
    /** Follows the event stream. */
    watch: (key = keys.viewer) =>
      new Promise((resolve, reject) => {
        const sent = open('GET', '/api/events', { key }).end().on('error', reject);
        onTestFinished(() => void sent.destroy());
        sent.on('response', (response) => {
          const seen = { status: response.statusCode, state: undefined, closed: false, close: () => sent.destroy() };
          let text = '';
          response.setEncoding('utf8').on('data', (chunk) => {
            const lines = (text + chunk).split('\n\n');
            text = lines.pop();
            for (const { state, patch } of lines.map((line) => JSON.parse(line.slice('data: '.length)))) {
              seen.state = state ?? (patch ? patched(seen.state, patch) : seen.state);
            }
          });
          response.on('error', () => {}).on('close', () => Object.assign(seen, { closed: true }));
          resolve(seen);
        });
      }),
  };
}

/** Stretches the station's time limits for one test, so that no limit runs out just because the machine is slow. */
function stretchTimeLimits() {
  const { requestMs, stalledMs, wrongKeys } = LIMITS;
  const withinMs = 600_000;
  Object.assign(LIMITS, { requestMs: withinMs, stalledMs: withinMs, wrongKeys: { ...wrongKeys, withinMs } });
  onTestFinished(() => void Object.assign(LIMITS, { requestMs, stalledMs, wrongKeys }));
}

/** A station in this process, on the real-time simulator, that serves these files. */
export async function stationWith(files = { 'a.json': [passes()] }, flags = {}) {
  stretchTimeLimits();
  const folder = folderWith(files);
  const [runs, keysPath] = [join(folder, '.runs'), join(folder, '.keys')];
  const said = [];
  const say = (text) => void said.push(text);
  const screen = { write: say, alert: say, progress() {} };
  const keyring = new Keyring(keysPath, say);
  const bench = await servedBench([folder], { port: ['sim'], ...flags }, screen, new AbortController().signal);
  const [station, archive] = [new Station(bench, runs, say), new Archive(runs)];
  const server = await listen(0, { station, archive, keyring });
  onTestFinished(async () => {
    await station.close(new Halt('interrupted', 'the test is over'));
    await Promise.all([server.close(), archive.close()]);
  });
  return {
    ...clientOf(server.url, keyring.printed),
    folder,
    runs,
    keysPath,
    said,
    async addKey(name, role) {
      const key = newKey();
      const addedAt = new Date().toISOString();
      await changeKeys(keysPath, (keys) => [...keys, { name, role, sha256: hashOf(key), addedAt }]);
      return key;
    },
    removeKey: (name) => changeKeys(keysPath, (keys) => keys.filter((key) => key.name !== name)),
  };
}

/** The built command. */
export async function serving(args, folder) {
  const command = start(['serve', ...args], folder);
  await eventually(() => command.seen.stdout.split('\n').length > 2 || command.child.exitCode !== null);
  const lines = /^viewer {2}(http:\/\/127\.0\.0\.1:\d+\/)#key=(\w+)\noperator {2}\1#key=(\w+)\n$/.exec(
    command.seen.stdout,
  );
  if (!lines) throw new Error(JSON.stringify(command.seen));
  const [, url, viewer, operator] = lines;
  return { ...command, ...clientOf(url, { viewer, operator }) };
}

export const textsIn = (folder) => readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
