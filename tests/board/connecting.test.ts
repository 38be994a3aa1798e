import { describe, expect, it } from 'vitest';
import { connectBoard } from '../../src/runner/connect-board.js';
import { createSimulator } from '../../src/simulator/index.js';
import { skippingClock } from '../../src/transport/clock.js';
import { FLUIDNC, G2, GRBL, GRBLHAL, TINYG } from '../support/bench.js';
import { tampered } from '../support/faults.js';

/** Connects through the opener that `openerFor` makes. Returns the firmware or the refusal, and what was sent. */
async function tryConnecting(openerFor, options) {
  const clock = skippingClock();
  const tap = tampered(openerFor(clock), clock);
  const notices = [];
  const listener = ({ mark, text }) => mark === 'waiting' && notices.push(text);
  const result = await connectBoard(tap.open, clock, { listener, ...options }).then(
    async (board) => ({ firmware: board.identity.firmware, ms: clock.now(), closed: await board.close() }),
    ({ message }) => ({ refusal: message, ms: clock.now() }),
  );
  return { ...result, notices, sent: tap.sent };
}

const simulated = (model) => (clock) => createSimulator({ ...model, clock }).open;

/** A firmware that answers each whole line, and may print something by itself at a steady pace. */
const scripted =
  (answer, { text, everyMs } = {}) =>
  (clock) =>
  async (receiver) => {
    const print = (lines) => lines && receiver.data(Buffer.from(`${lines}\n`));
    let [partial, cancel] = [''];
    const tick = () => {
      cancel = clock.after(everyMs, () => {
        print(text);
        tick();
      });
    };
    if (text) tick();
    return {
      close: async () => cancel?.(),
      write(bytes) {
        const lines = (partial + bytes).split('\n');
        partial = lines.pop();
        for (const line of lines) clock.after(5, () => print(answer(line)));
      },
    };
  };

describe('an unsupported firmware', () => {
  const marlin = (line) =>
    line === 'M115'
      ? 'FIRMWARE_NAME:Marlin 2.0.9.3 (Mar  3 2022 10:00:00) PROTOCOL_VERSION:1.0\nok'
      : `echo:Unknown command: "${line}"\nok`;
  const oldGrbl = (line) => (line === '$I' ? '[0.9i.20150620:]\nok' : 'error: Expected command letter');
  const agreeable = (line) => (line === 'M115' ? 'FIRMWARE_NAME:Teacup PROTOCOL_VERSION:1.0\nok' : 'ok');
  const silent = () => '';

  it.each([
    ['an idle Marlin', scripted(marlin), /runs Marlin 2\.0\.9\.3\. /],
    [
      'a Marlin that is heating',
      scripted(silent, { text: ' T:41.20 /190.00 @:127 W:?', everyMs: 1000 }),
      /Marlin.*busy/,
    ],
    ['a Marlin that is homing', scripted(silent, { text: 'echo:busy: processing', everyMs: 2000 }), /Marlin.*busy/],
    ['Grbl 0.9', scripted(oldGrbl), /runs Grbl 0\.9i\. .*1\.1 or later/],
    ['a firmware that answers ok to any line and gives its name', scripted(agreeable), /runs Teacup\. /],
    ['a firmware that only ever answers ok', scripted(() => 'ok'), /runs a firmware that answers ok to any line/],
  ])('is named within 3 s, after at most three complete lines: %s', async (_, opener, name) => {
    const { refusal, ms, sent } = await tryConnecting(opener);
    expect(refusal).toMatch(name);
    expect(ms).toBeLessThan(3000);
    expect(sent.filter((data) => !/^[ -~]+\n$/.test(data))).toEqual([]);
    // Marlin's queue holds four lines, and the next program's M112 needs one of them.
    expect(sent.length).toBeLessThanOrEqual(3);
  });

  it('that gives the error numbers of Grbl 1.1 is refused when its status report has the old form', async () => {
    const answer = (data) => (data === '?' ? '<Idle,MPos:0.000,0.000,0.000>\r\n' : 'error:1\r\n');
    const grbl10 = (clock) => async (receiver) => ({
      close: async () => {},
      write: (bytes) => clock.after(5, () => receiver.data(Buffer.from(answer(`${bytes}`)))),
    });
    const { refusal, ms } = await tryConnecting(grbl10);
    expect(refusal).toMatch(/runs a Grbl older than 1\.1/);
    expect(ms).toBeLessThan(1000);
  });
});

describe('a boot loader', () => {
  const MEGA = { ...GRBL, mega: true };

  it('that restarts its timeout at every byte is waited for, with a notice', async () => {
    const { firmware, notices } = await tryConnecting(simulated(MEGA));
    expect(firmware).toBe('grbl');
    expect(notices).toEqual([expect.stringMatching(/Waiting up to 16 s.*boot loader.*--boot-wait/)]);
  });

  it('is sent nothing under --boot-wait, so the firmware starts within a second', async () => {
    const { firmware, ms, notices } = await tryConnecting(simulated(MEGA), { bootWait: 5 });
    expect([firmware, notices]).toEqual(['grbl', []]);
    expect(ms).toBeLessThan(1500);
  });

  it.each([G2, TINYG, GRBL, GRBLHAL, FLUIDNC])(
    'costs no waiting time on a $firmware that has no boot loader',
    async (model) => {
      const { firmware, ms, notices } = await tryConnecting(simulated(model));
      expect([firmware, notices]).toEqual([model.firmware, []]);
      expect(ms).toBeLessThan(300);
    },
  );
});

describe('a board that starts slowly', () => {
  /** The board ignores its input until `ms` have passed, and may print `log` every 2 s meanwhile. */
  const startingFor = (ms, log) => (clock) => async (receiver) => {
    for (let at = 500; log && at < ms; at += 2000) clock.after(at, () => receiver.data(Buffer.from(`${log}\r\n`)));
    const port = await simulated(FLUIDNC)(clock)(receiver);
    return { close: port.close, write: (bytes) => clock.now() >= ms && port.write(bytes) };
  };

  it('is given up after 16 s, with a message that suggests --boot-wait', async () => {
    expect((await tryConnecting(startingFor(18_000))).refusal).toMatch(/waited 16 s.*give --boot-wait SECONDS/);
  });

  it('connects when --boot-wait is long enough', async () => {
    const { firmware, notices } = await tryConnecting(startingFor(18_000), { bootWait: 40 });
    expect([firmware, notices]).toEqual(['fluidnc', [expect.stringMatching(/Waiting up to 40 s/)]]);
  });

  it('is waited for without --boot-wait while it prints a start-up log, as FluidNC does when it joins a network', async () => {
    const { firmware, notices } = await tryConnecting(startingFor(40_000, '[MSG:INFO: Connecting..]'));
    expect([firmware, notices]).toEqual(['fluidnc', [expect.stringMatching(/still starting/)]]);
  });
});

it('a grblHAL that is built to look like Grbl is recognised by its answer to $I+', async () => {
  const incoming = (line, { sent }) => (/FIRMWARE|NEWOPT|AXS/.test(line) && !sent.includes('$I+\n') ? '' : line);
  const opener = (clock) => tampered(simulated(GRBLHAL)(clock), clock, { incoming }).open;
  expect((await tryConnecting(opener)).firmware).toBe('grblhal');
});
