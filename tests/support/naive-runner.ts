import { createSimulator } from '../../src/simulator/index.js';
import { skippingClock, sleep } from '../../src/transport/clock.js';

const PATIENCE_MS = 20_000;
const count = (text, pattern) => text.match(pattern)?.length ?? 0;

/** The rules that a first attempt at a runner would use to tell that a test is over. */
const RULES = {
  'count replies': ({ heard, lines }) => count(heard, /"f":\[/g) >= lines.filter((line) => /\w/.test(line)).length,
  'wait for a report of a stop': ({ heard }) => /"sr":\{[^}]*"stat":[34]/.test(heard),
  'wait for 1.5 s of silence': ({ silentMs }) => silentMs >= 1500,
  'poll stat': ({ heard, ask }) => /"r":\{"stat":[134]\}/.test(heard) || ask('{stat:n}'),
  'poll until posx is 10': ({ heard, ask }) => /"r":\{"posx":10[.}]/.test(heard) || ask('{posx:n}'),
  'poll until qr is idle': ({ heard, ask }) => /"r":\{"qr":(48|32)\}/.test(heard) || ask('{qr:n}'),
};

/** Sends the lines without pacing, as tg_pytest does, and says how a rule fares: fine, early, never, lost bytes or wedged. */
export async function tryNaively(model, before, steps, rule) {
  const clock = skippingClock();
  const simulator = createSimulator({ ...model, clock });
  let [heard, heardAt] = ['', 0];
  const data = (bytes) => {
    heard += bytes;
    heardAt = clock.now();
  };
  const port = await simulator.open({ data, lost() {} });
  const write = (line) => port.write(Buffer.from(`${line}\n`));
  for (const line of ['', ...before]) {
    write(line);
    await sleep(clock, 3000);
  }

  [heard, heardAt] = ['', clock.now()];
  const lines = steps.filter((step) => !step.startsWith('del '));
  for (const step of steps) {
    if (step.startsWith('del ')) await sleep(clock, 1000 * Number(step.slice(4)));
    else write(step);
  }
  let verdict = 'never';
  for (let waited = 0; waited < PATIENCE_MS && verdict === 'never'; waited += 10) {
    await sleep(clock, 10);
    const ask = (query) => void write(query);
    if (RULES[rule]({ heard, lines, ask, silentMs: clock.now() - heardAt }))
      verdict = simulator.inspect().atRest ? 'fine' : 'early';
  }
  await sleep(clock, 10);
  const { bytesLost, wedged } = simulator.inspect();
  simulator.dispose();
  return bytesLost > 0 ? 'lost bytes' : wedged ? 'wedged' : verdict;
}
