import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createSimulator } from '../../src/simulator/index.js';
import { realClock } from '../../src/transport/clock.js';
import { DEFAULT_LINE, resolvePort } from '../../src/transport/open.js';
import { needsPty } from '../support/needs-pty.js';
import { servePty } from '../support/pty.js';
import {
  attach,
  dial,
  holdDeadlines,
  inbox,
  ptyEnd,
  rfc2217End,
  SER2NET,
  ser2netEnd,
  tcpEnd,
  until,
} from './board-ends.js';

const BOARD = process.env.TEST_MASTER_PORT;
const NO_SER2NET = !SER2NET && 'ser2net is not installed';
const NO_BOARD = (!BOARD || /^sim(:|$)/.test(BOARD)) && 'TEST_MASTER_PORT names no board';

holdDeadlines();

const WIRES = [
  { name: 'serialport on a PTY', end: ptyEnd },
  { name: 'TCP', end: tcpEnd },
  { name: 'RFC 2217', end: rfc2217End },
  { name: 'TCP to ser2net', end: () => ser2netEnd('tcp'), absent: NO_SER2NET },
  { name: 'RFC 2217 to ser2net', end: () => ser2netEnd('rfc2217'), absent: NO_SER2NET },
];

const openerOf = async (spec) => (await resolvePort(spec, DEFAULT_LINE)).open;
const simulator = (firmware) => createSimulator({ firmware, clock: realClock }).open;

async function simulatorBehind(makeEnd) {
  const end = await makeEnd();
  let board = null;
  // The simulator greets at once, so it is plugged in when the first byte shows that someone listens.
  end.onData((bytes) => {
    board ??= simulator('g2core')({ data: end.write, lost: end.unplug });
    board.then((transport) => transport.write(bytes));
  });
  onTestFinished(async () => (await board)?.close());
  return openerOf(end.spec);
}

async function simulatorOnPty() {
  needsPty();
  const pty = await servePty(simulator('tinyg'));
  onTestFinished(pty.unplug);
  return openerOf(pty.path);
}

const BOARDS = [
  { name: 'the g2core simulator in memory', opener: () => simulator('g2core') },
  { name: 'the TinyG simulator in memory', opener: () => simulator('tinyg') },
  { name: 'the TinyG simulator through servePty', opener: simulatorOnPty },
  ...WIRES.map(({ name, end, absent }) => ({ name, absent, opener: () => simulatorBehind(end) })),
  { name: 'an attached board', opener: () => openerOf(BOARD), absent: NO_BOARD },
];

// These may reach a real machine: they send read-only queries and nothing else.
describe.for(BOARDS)('a board over $name', ({ opener, absent }) => {
  const it = (title, body) =>
    test(title, async ({ skip }) => {
      skip(Boolean(absent), absent);
      await body(await opener());
    });
  const reply = (key) => new RegExp(`"?r"?:\\{"?${key}"?:[\\d.]+[,}]("f"|,"?f"?):`);
  async function ask({ transport, heard }, key) {
    transport.write(Buffer.from(`\n{"${key}":null}\n`));
    await until(() => expect(heard.text()).toMatch(reply(key)));
  }

  it('answers queries, also when they are written a byte at a time', async (open) => {
    const client = await attach(open);
    await ask(client, 'fb');
    const before = client.heard.text();
    for (const character of '{"fv":null}\n') client.transport.write(Buffer.from(character));
    expect(client.heard.text(), 'nothing is delivered from inside write').toBe(before);
    await until(() => expect(client.heard.text()).toMatch(reply('fv')));
    expect(client.heard.losses).toEqual([]);
  });

  it('delivers nothing once closed, and ignores a second close and a late write', async (open) => {
    const client = await attach(open);
    await ask(client, 'fb');
    client.transport.write(Buffer.from('{"fv":null}\n'));
    await Promise.all([client.transport.close(), client.transport.close()]);
    const before = client.heard.text();
    client.transport.write(Buffer.from('{"fb":null}\n'));
    // This only gives a wrong delivery the chance to show. A slow machine cannot make the test fail.
    await sleep(20);
    expect(client.heard.text()).toBe(before);
    expect(client.heard.losses).toEqual([]);
  });

  it('can be opened again', async (open) => {
    for (let round = 0; round < 3; round++) {
      const client = await attach(open);
      await ask(client, 'fb');
      await client.transport.close();
    }
  });
});

describe.for(WIRES)('the bytes on $name', ({ end: makeEnd, absent }) => {
  const it = (title, body) =>
    test(title, async ({ skip }) => {
      skip(Boolean(absent), absent);
      const end = await makeEnd();
      const board = inbox();
      end.onData(board.data);
      const { transport, heard } = await dial(end.spec);
      // A server may open its device a moment after it accepts.
      transport.write(Buffer.from('>'));
      await until(() => expect(board.text()).toBe('>'));
      await body({ end, board, transport, heard });
    });

  it('pass unchanged and in order, in a flood both ways at once', async ({ end, board, transport, heard }) => {
    const block = Buffer.from([...Array(256).keys(), 255, 255, 13, 0, 13, 10, 13]);
    for (let count = 0; count < 300; count++) {
      transport.write(block);
      end.write(block);
    }
    const all = block.toString('latin1').repeat(300);
    await until(() => expect([board.text().length, heard.text().length]).toEqual([all.length + 1, all.length]));
    expect([board.text() === `>${all}`, heard.text() === all]).toEqual([true, true]);
  });

  it('arrive when written just before close, even while the board is sending', async ({ end, board, transport }) => {
    end.write(Buffer.from('{"sr":{"stat":5}}\n'.repeat(100)));
    transport.write(Buffer.from('!'));
    transport.write(Buffer.from('\x18'));
    await transport.close();
    await until(() => expect(board.text()).toBe('>!\x18'));
  });

  for (const [when, traffic] of [
    ['while idle', ''],
    ['under traffic', '{"sr":{"stat":5}}\n'.repeat(10_000)],
  ]) {
    it(`end with one report of a lost connection after an unplug ${when}`, async ({ end, transport, heard }) => {
      end.write(Buffer.from(`.${traffic}`));
      await until(() => expect(heard.text()).not.toBe(''));
      await end.unplug();
      await until(() => expect(heard.losses).not.toEqual([]));
      transport.write(Buffer.from('!'));
      await transport.close();
      expect(heard.losses).toEqual([expect.stringMatching(/unplugged|closed the connection|connection broke/)]);
    });
  }
});
