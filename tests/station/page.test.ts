import { readFileSync } from 'node:fs';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { executablePath, launch } from '../support/chromium.js';
import { boardOnPty } from '../support/cli.js';
import { folderWith } from '../support/folder.js';
import { asks, fails, passes, serving, stationWith } from './station.js';

const MARKUP = '<img src=x onerror=alert(1)></script><b id=injected>';
const SHORT_MOVE = { t: { label: 'Move', send: ['G1 X2 Y1 F600'] }, sr: { posx: 2 } };

describe.skipIf(!executablePath)("on the station's page in Chromium,", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launch();
  });
  afterAll(() => browser?.close());

  /** Every test also shows that the page raises no error, breaks no policy, and keeps its key out of addresses. */
  async function open({ url }, key, context) {
    const page = await (context ?? browser).newPage(context ? undefined : { viewport: { width: 768, height: 1024 } });
    // This limit only catches a hang.
    page.setDefaultTimeout(100_000);
    const trouble = [];
    page.on('pageerror', (error) => trouble.push(error.message));
    page.on('console', (message) => /^Failed to load resource/.test(message.text()) || trouble.push(message.text()));
    page.on('request', (request) => {
      if (!request.url().startsWith(url) || request.url().includes('tm_')) trouble.push(request.url());
    });
    onTestFinished(async () => {
      await page.close();
      expect(trouble).toEqual([]);
    });
    await page.goto(key ? `${url}#key=${key}` : url);
    const see = (selector, hasText) => page.locator(selector, { hasText }).waitFor();
    const press = (name) => page.getByRole('button', { name, exact: true }).click();
    return { page, see, press };
  }

  test('the keyboard is enough to go from a scanned serial number through a question to the verdict and its report', async () => {
    const station = await stationWith({ 'a.json': [SHORT_MOVE, asks()] });
    const { page, see, press } = await open(station, station.keys.operator);
    await see('#serial:focus');
    expect(page.url()).toBe(station.url);
    await see('header', 'not an emergency stop');

    // Some scanners end with two Enters.
    await page.keyboard.type('SN-42\n\n');
    await see('#confirm:focus', 'Unit SN-42');
    expect((await station.state()).run).toBeNull();
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');

    await see('.question:focus', 'Is the lamp on?');
    await see('[data-reading=posx]', '2.000');
    await see('.board-panel', /g2core build.*Lamp.*XY path.*G1 X2 Y1 F600/);
    await page.reload();
    await see('#run', 'Unit SN-42: 1 of 2 done');
    await see('.question:focus', 'Yes');
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');

    await see('#outcome', 'PASS');
    await see('#serial:focus');
    expect(await page.inputValue('#serial')).toBe('');
    await see('#kept tr', /passed.*SN-42.*printed operator/);
    await press('Open the report');
    const report = page.frameLocator('iframe');
    await report.locator('summary', { hasText: 'Move' }).click();
    await report.getByRole('img', { name: 'XY path' }).waitFor();
    const inside = await report.locator('#verdict').evaluate((one) => [origin, getComputedStyle(one).fontSize]);
    expect(inside).toEqual(['null', '32px']);
    expect((await page.locator('#stop').boundingBox()).y).toBeGreaterThanOrEqual(0);

    const [download] = await Promise.all([page.waitForEvent('download'), press('Save the record')]);
    expect(JSON.parse(readFileSync(await download.path(), 'utf8')).meta.serial).toBe('SN-42');
    await page.getByLabel('Find by serial number').fill('SN-43');
    await see('#kept', 'None found');
  });

  test('a step is acknowledged and a measurement is typed, and an invalid answer is asked for again', async () => {
    const gauge = { t: { send: ['ask Zero the caliper', 'G21'], ask: 'How far?' }, answer: 10.01 };
    const station = await stationWith({ 'a.json': [gauge] });
    const { page, see, press } = await open(station, station.keys.operator);
    await station.post('/api/runs');
    await see('.question', 'Zero the caliper');
    await press('Done');
    await see('.question input:focus');
    await page.keyboard.type('10 mm\n');
    await see('.question', 'not a number');
    await page.keyboard.type('10,01\n');
    await see('#outcome', 'PASS');
  });

  test('a viewer sees failures as they happen and can press nothing, and no text is treated as HTML', async () => {
    const station = await stationWith({ 'a.json': [fails(MARKUP), passes('Lamp', { ask: MARKUP, tags: [MARKUP] })] });
    const { page, see, press } = await open(station, await station.addKey('bob', 'viewer'));
    await see('#outcome', 'Ready');
    expect([await page.isDisabled('#stop'), await page.isVisible('#serial')]).toEqual([true, false]);
    await station.post('/api/runs', { serial: MARKUP });
    await see('.question', MARKUP);
    expect(await page.locator('.question button').count()).toBe(0);
    await page.locator('#failures summary', { hasText: MARKUP }).click();
    await station.post('/api/answer', { question: (await station.question()).id, answer: true });
    await see('#outcome', 'FAIL');
    await see('#failures .checks', 'r.fb');
    await see('#kept tr', MARKUP);
    await press('Open the report');
    await page.frameLocator('iframe').locator('summary', { hasText: MARKUP }).waitFor();
    for (const frame of page.frames()) expect(await frame.locator('img, #injected').count()).toBe(0);

    await station.removeKey('bob');
    await see('main', 'The key is wrong or was removed');
    await page.keyboard.type(`${station.keys.viewer}\n`);
    await see('#outcome', 'FAIL');
  });

  test('a run outlives its tab, and Stop gets through with more tabs open than a browser has connections', async () => {
    const station = await stationWith({ 'a.json': [fails()], 'b.json': [asks()] });
    const context = await browser.newContext();
    onTestFinished(() => context.close());
    const first = await open(station, station.keys.operator, context);
    await first.page.getByText('To run: All files').click();
    await first.page.getByLabel('a.json').uncheck();
    await first.press('Start');
    await first.see('#confirm', /No serial number.*1 of 2 files/);
    await first.press('The machine is clear: run');
    await station.question();
    await first.page.close();

    const tabs = [];
    while (tabs.length < 6) {
      tabs.push(await open(station, station.keys.operator, context));
      await tabs.at(-1).see('#run', /Running.*0 of 1 done/);
    }
    await tabs.at(-1).press('Stop');
    for (const { see } of [tabs[0], tabs.at(-1)]) {
      await see('#stop-status', 'Stop confirmed');
      await see('#outcome', 'STOPPED');
    }
  });

  test('a message appears when a stop is not confirmed, the server is silent or gone, or Stop is not delivered', async () => {
    const step = passes('Step', { send: ['M3 S1000', 'ask Listen to the spindle'] });
    const board = await boardOnPty({ firmware: 'g2core' });
    const station = await serving(['a.json', '--port', board.path], folderWith({ 'a.json': [step] }));
    const { page, see, press } = await open(station, station.keys.operator);
    await station.post('/api/runs');
    await see('.question');
    await board.unplug();
    await see('#stop-status', 'STOP NOT CONFIRMED');
    await see('#outcome', 'ERROR');
    expect(await page.locator('.question').count()).toBe(0);

    station.child.kill('SIGSTOP');
    await see('#lost', 'The connection to the server is lost');
    station.child.kill('SIGCONT');
    await page.locator('#lost').waitFor({ state: 'hidden' });
    station.child.kill('SIGKILL');
    await see('#lost', 'The connection to the server is lost');
    await press('Stop');
    await see('#stop-status', 'STOP NOT DELIVERED');
  });
});
