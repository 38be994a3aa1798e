import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { CLI, file, medians, onBoards, testFile } from './harness.js';

const VIEWERS = 50;
const QUESTIONS = 20;

/** Quick tests keep the processor busy and the wire full, and a few moves keep the plots changing. */
const test = (index) =>
  index % 1000 === 999
    ? { t: { label: `Arc ${index}`, send: ['G2 X0 I3 F1200'] }, sr: { posx: 0, stat: 3 } }
    : { t: { label: `Set ${index}`, send: [`{xvm:${2000 + index}}`] }, r: { status: 0, xvm: 2000 + index } };
const question = (index) => ({ t: { send: ['{fb:n}'], ask: `Question ${index}?` } });

/** Gives `use` a station with that many viewers, of whom the first never reads. Adds the server's peak memory in MB. */
function withStation(path, viewers, use) {
  return onBoards({}, async (ports) => {
    const peak = file('peak', '');
    const probe = `process.on('exit', () => require('fs').writeFileSync(${JSON.stringify(peak)}, '' + process.resourceUsage().maxRSS))`;
    const args = ['--require', file('peak.cjs', probe), CLI, 'serve', path, ...ports, '-v', '0'];
    const options = { cwd: dirname(path), env: { PATH: process.env.PATH }, stdio: ['ignore', 'pipe', 'ignore'] };
    const server = spawn(process.execPath, args, options);
    const exited = once(server, 'exit');
    const [printed] = await Promise.race([once(server.stdout, 'data'), exited]);
    let result;
    try {
      const [viewer, operator] = String(printed).match(/http\S+/g) ?? [];
      if (!operator) throw new Error('the station did not start');
      const crowd = new Worker(new URL('viewers.js', import.meta.url), { workerData: { address: viewer, viewers } });
      await once(crowd, 'message');
      result = await use(operator).finally(() => crowd.terminate());
    } finally {
      server.kill();
      await exited;
    }
    return { ...result, megabytes: (Number(readFileSync(peak, 'utf8')) * 1024) / 1e6 };
  });
}

async function call(address, route, body) {
  const headers = { authorization: `Bearer ${address.split('#key=')[1]}` };
  const options = { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) };
  const response = await fetch(new URL(`api/${route}`, address), options);
  if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
  return response.json();
}

async function runToEnd(address) {
  const { id } = await call(address, 'runs', {});
  while ((await call(address, 'state')).run.status !== 'ended') await sleep(500);
  return { id };
}

/** The longest time from sending an answer until the page shows the next question. */
async function slowestChange(address, browser) {
  const page = await browser.newPage();
  await page.goto(address);
  await call(address, 'runs', {});
  await page.getByText('Question 0?').waitFor();
  let ms = 0;
  for (let index = 1; index <= QUESTIONS; index++) {
    // So that the answers fall at every point between two frames.
    await sleep(index * 5);
    const [{ id }] = (await call(address, 'state')).run.questions;
    const shows = (text) => document.querySelector('#questions').textContent.includes(text) && Date.now();
    const shown = page.waitForFunction(shows, `Question ${index}?`);
    const sentAt = Date.now();
    await call(address, 'answer', { question: id, answer: true });
    ms = Math.max(ms, (await (await shown).jsonValue()) - sentAt);
  }
  return { ms };
}

async function latency() {
  const name = `Most ms for a change to reach the station page, beside ${VIEWERS} viewers`;
  const { executablePath, launch } = await import('../tests/support/chromium.js');
  if (!executablePath) return { name: `${name}: skipped, as Chromium is absent` };
  const browser = await launch();
  const measured = withStation(testFile(QUESTIONS + 1, question), VIEWERS, (address) =>
    slowestChange(address, browser),
  );
  const { ms } = await measured.finally(() => browser.close());
  return { name, value: ms, most: 250, detail: `of ${QUESTIONS} changes` };
}

export async function station() {
  const path = testFile(2000, test);
  const peaks = { [VIEWERS]: 0, 0: 0 };
  const run = (viewers) => async () => {
    const { id, megabytes } = await withStation(path, viewers, runToEnd);
    const { outcome, durationMs } = JSON.parse(readFileSync(`${dirname(path)}/.test-master/runs/${id}.json`, 'utf8'));
    if (outcome !== 'passed') throw new Error(`the station's run ended as ${outcome}`);
    peaks[viewers] = Math.max(peaks[viewers], megabytes);
    return durationMs / 1000;
  };
  const [watched, alone] = await medians(5, run(VIEWERS), run(0));
  return [
    {
      name: `A station's run with ${VIEWERS} viewers, one of which never reads, against none`,
      value: watched / alone,
      most: 1.05,
      detail: `${watched.toPrecision(3)} s against ${alone.toPrecision(3)} s`,
    },
    {
      name: "The station's peak memory with those viewers against none",
      value: peaks[VIEWERS] / peaks[0],
      most: 1.25,
      detail: `${peaks[VIEWERS].toFixed(0)} MB against ${peaks[0].toFixed(0)} MB`,
    },
    await latency(),
  ];
}
