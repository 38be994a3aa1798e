import JSON5 from 'json5';
import { createSimulator, parseSimulatorSpec } from '../../src/simulator/index.js';

/** A clock that moves only when told to. Its timers fire `lateness` ms late. */
export function manualClock(lateness = 0) {
  let timers: { at: number; action: () => void }[] = [];
  let now = 0;
  return {
    now: () => now,
    timerCount: () => timers.length,
    after(ms: number, action: () => void) {
      const timer = { at: now + ms + lateness, action };
      timers = [...timers, timer].sort((a, b) => a.at - b.at);
      return () => {
        timers = timers.filter((other) => other !== timer);
      };
    },
    advance(ms: number) {
      const end = now + ms;
      for (let timer = timers[0]; timer && timer.at <= end; timer = timers[0]) {
        timers.shift();
        now = timer.at;
        timer.action();
      }
      now = end;
    },
  };
}

/** What the board sent during one step. */
function heard(raw: string) {
  const lines = raw.split(/\r?\n/).filter(Boolean);
  const parsed = (pattern: RegExp) =>
    lines.filter((line) => pattern.test(line)).map((line) => JSON5.parse(line.replace(/[\x11\x13\r]/g, '')));
  return {
    raw,
    lines,
    get replies() {
      return parsed(/^\{"?r"?:/);
    },
    get statuses() {
      return this.replies.map(({ f }) => f[1]);
    },
    get reports() {
      return parsed(/^\{"?sr"?:/).map(({ sr }) => sr);
    },
    get exceptions() {
      return parsed(/^\{"?er"?:/).map(({ er }) => er);
    },
  };
}

/** An open simulator whose banner and first, complete report have gone by. */
export async function connect(spec: string, clock = manualClock(), more = {}) {
  const simulator = createSimulator({
    ...(parseSimulatorSpec(`sim:${spec}`) ?? { firmware: 'g2core' }),
    ...more,
    clock,
  });
  let output = '';
  const losses: string[] = [];
  const receiver = {
    data(bytes: Buffer) {
      output += bytes.toString('latin1');
    },
    lost: (cause: string) => losses.push(cause),
  };
  let transport = await simulator.open(receiver);

  function wait(ms: number) {
    clock.advance(ms);
    const result = heard(output);
    output = '';
    return result;
  }

  /** Writes exactly these bytes, then lets `ms` pass. */
  function write(text: string, ms = 0) {
    transport.write(Buffer.from(text, 'latin1'));
    return wait(ms);
  }

  /** Sends lines one at a time, each when the machine is at rest, and then waits for the last report. */
  function run(...lines: string[]) {
    let raw = '';
    for (const line of lines) {
      raw += write(`${line}\n`).raw;
      while (!simulator.inspect().atRest) raw += wait(5).raw;
    }
    return heard(raw + wait(500).raw);
  }

  /** Reads one key, taking 0 ms on g2core and 3 ms on TinyG. */
  function get(key: string) {
    return write(`{${key}:n}\n`, spec.startsWith('tinyg') ? 3 : 0).replies.at(-1)?.r[key];
  }

  async function reopen() {
    await transport.close();
    transport = await simulator.open(receiver);
  }

  if (!/^(grbl|fluidnc)/.test(spec)) run('{fb:n}');
  /** Asks a Grbl for a status report. */
  const status = (ms = 1) => write('?', ms).lines.at(-1) ?? '';

  const read = (...keys: string[]) => Object.fromEntries(keys.map((key) => [key, get(key)]));
  return { clock, simulator, truth: () => simulator.inspect(), wait, write, run, get, read, status, reopen, losses };
}

export type Bench = Awaited<ReturnType<typeof connect>>;
