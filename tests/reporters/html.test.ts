import { pathToFileURL } from 'node:url';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { printable } from '../../src/printable.js';
import { render } from '../../src/reporters/html.js';
import { board, doubtful, ended, failed, passed, record, scratch } from '../record/records.js';
import { executablePath, launch } from '../support/chromium.js';

const moved = {
  wire: [
    { t: 0, dir: 'tx', data: 'G1 X10 Y10 F600' },
    { t: 12.5, dir: 'rx', data: '{"r":{},"f":[1,0,16]}' },
  ],
  wireOmitted: 40,
  trace: [
    { t: 0, posx: 0, posy: 0, posz: 0, vel: 0 },
    { t: 500, posx: 10, vel: 600 },
    { t: 1000, posy: 10, vel: 0 },
  ],
};
const run = record(
  [passed('feed'), failed('hold', moved), passed('hold', { board: 'b' }), ended('skipped', 'probe'), ...doubtful],
  {
    boards: [board(), board({ name: 'b', firmware: 'tinyg', build: 440.21 })],
  },
);

describe.skipIf(!executablePath)('the HTML report in Chromium', () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launch();
  });
  afterAll(() => browser?.close());

  /** Every test also shows that the page raises no error and loads nothing. */
  async function open(shown, options = {}) {
    const url = pathToFileURL(scratch().save('report.html', render(shown))).href;
    const page = await browser.newPage({ offline: true, ...options });
    const trouble = [];
    page.on('pageerror', (error) => trouble.push(error.message));
    page.on('console', (message) => trouble.push(message.text()));
    page.on('request', (request) => request.url() !== url && trouble.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(trouble).toEqual([]);
    });
    await page.goto(url);
    return page;
  }

  const titles = (page) => page.locator('.title').evaluateAll((all) => all.map((one) => one.firstChild.textContent));

  test('shows the verdict and the firmware, even with scripts off', async () => {
    const page = await open(run, { javaScriptEnabled: false });
    expect(await page.textContent('h1')).toBe(
      'failed 4 passed (1 flaky, 1 marginal), 1 unchecked, 1 failed, 1 skipped',
    );
    expect(await page.innerText('#boards')).toContain('b\ttinyg\t440.21\t0084-d639\tCOM7\t1 passed');
  });

  test('plots each sample, higher for a greater one', async () => {
    const page = await open(record([passed('probe', { stats: [{ path: 'prb.z', samples: [-5, -4.99, -5.02] }] })]));
    await page.click('.test summary');
    const plot = page.getByRole('img', { name: 'prb.z by sample' });
    await plot.waitFor();
    const heights = await plot.locator('circle').evaluateAll((all) => all.map((dot) => -dot.cy.baseVal.value));
    expect(heights.map((height) => heights.filter((other) => other < height).length)).toEqual([1, 2, 0]);
  });

  test('lists failures first, and filters by outcome and text', async () => {
    const page = await open(run);
    expect(await titles(page)).toEqual(['hold', 'retried', 'close', 'unasked', 'feed', 'hold', 'probe']);
    await page.getByLabel('Filter by text').fill('HOLD moves');
    expect(await titles(page)).toEqual(['hold', 'hold']);
    await page.getByRole('radio', { name: 'passed' }).check();
    expect(await titles(page)).toEqual(['hold']);
    await page.getByRole('radio', { name: 'flaky' }).check();
    expect(await page.getByRole('status').textContent()).toBe('No test matches.');
  });

  test('opens a test by keyboard, with expected beside actual, the wire and the plots', async () => {
    const page = await open(run);
    for (const key of ['Tab', 'Tab', 'ArrowRight', '/', 'h', 'Tab', 'Enter']) await page.keyboard.press(key);
    expect(await page.innerText('.checks tbody')).toContain('sr.stat\t3 (stopped)\t6 (held)\tfailed');
    expect(await titles(page)).toEqual(['hold']);
    expect(await page.innerText('.wire')).toMatch(/40 more.*12\.5\t← received\t\{"r":\{\},"f":\[1,0,16\]\}/s);
    const lines = (name) => page.getByRole('img', { name }).locator('polyline');
    expect([await lines('Position').count(), await lines('Velocity').count()]).toEqual([2, 1]);
    const path = await lines('XY path').boundingBox();
    expect(path.width).toBeGreaterThan(100);
    expect(path.width).toBeCloseTo(path.height, 0);
  });

  test('has a matrix of tests and boards, whose cells open by keyboard', async () => {
    const page = await open(run);
    for (const key of ['Tab', 'ArrowRight', 'Tab', 'ArrowRight']) await page.keyboard.press(key);
    expect(await page.locator('.matrix td').allTextContents()).toEqual(['failed', 'passed']);
    for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
    expect(await page.innerText('dialog .checks')).toContain('6 (held)');
    await page.keyboard.press('Escape');
    expect(await page.textContent(':focus')).toBe('failed');
  });

  test("shows a flaky test's earlier attempt", async () => {
    const page = await open(run);
    await page.getByText('retried').first().click();
    await page.getByText('Attempt 1').click();
    expect(await page.innerText('.attempt .checks')).toContain('6 (held)');
  });

  test('follows the light or dark setting', async () => {
    const brightness = async (colorScheme) => {
      const page = await open(run, { colorScheme });
      return page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)));
    };
    expect(await brightness('light')).toBeGreaterThan(200);
    expect(await brightness('dark')).toBeLessThan(50);
  });

  test('keeps labels and board output as text', async () => {
    const words = '</script><!--<script><img src=x onerror="alert(1)">\x00\x1b$&';
    const said = { board: words, file: words, warnings: [words], wire: [{ t: 0, dir: 'rx', data: words }] };
    const boards = [board({ name: words, id: words, fault: words, warnings: [words] })];
    const page = await open(record([failed(words, said)], { boards, version: words }));
    await page.click('.test summary');
    expect(await page.innerText('.wire')).toContain(printable(words));
    expect(await page.innerText('header')).toContain(printable(words));
    expect([await titles(page), await page.locator('img').count()]).toEqual([[printable(words)], 0]);
  });

  test('pages through 10,000 tests, and finds any of them', async () => {
    const tests = Array.from({ length: 10_000 }, (_, n) => (n === 9876 ? failed : passed)(`move ${n}`, moved));
    const page = await open(record(tests));
    expect((await titles(page)).slice(0, 2)).toEqual(['move 9876', 'move 0']);
    await page.getByRole('button', { name: 'Next' }).click();
    expect(await page.getByRole('status').textContent()).toBe('201 to 400 of 10000');
    await page.getByLabel('Filter by text').fill('9999');
    expect(await titles(page)).toEqual(['move 9999']);
  });
});
