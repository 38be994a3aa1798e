import { RESET_STEP } from '../../protocol/events.js';
import type { OwnLine } from '../own-lines.js';
import { SIGNAL } from './command.js';
import { isSafeToRead, mayBeSetting } from './keys.js';

// Everything that test-master may send to a g2core or a TinyG by itself. The list is the same in every state of the
// machine. Any other line of our own is refused before it reaches the port.

export const REPLIES_ON = '{jv:2}';
export const JSON_ON = '{ej:1}';

/** `{qr:n,stat:n}`, or `$stat`. */
function isQuery(line: string): boolean {
  const keys = /^ ?\{(\w+:n,)*\w+:n\}$/.test(line) ? line.match(/\w+(?=:)/g) : /^\$(\w+)$/.exec(line)?.slice(1);
  return !!keys?.every(isSafeToRead);
}

export const OWN_LINES: OwnLine[] = [
  {
    lines: isQuery,
    purposes: ['connect', 'query', 'fence', 'stop'],
    reason: 'It reads names that are known to do nothing when read. Any other name is looked up in a listing.',
  },
  {
    lines: [REPLIES_ON, '{jv:3}', JSON_ON, '{ej:1,jv:2}'],
    purposes: ['connect', 'stop'],
    reason: 'They end silent and text mode, in which nothing could be confirmed.',
  },
  {
    lines: (line) => /^( ?|(N[\d.]+ )?G4 P0\.001)$/.test(line),
    purposes: ['fence'],
    reason: 'An empty line or a dwell of 1 ms moves nothing. The N word keeps the line number that TinyG reports.',
  },
  { bytes: SIGNAL.reset, purposes: [RESET_STEP], reason: "It is a test's own `reset` step." },
  {
    lines: ['M2', '{clear:null}'],
    purposes: ['preamble'],
    reason: "They end a program and an alarm, ahead of `before_all` only. tg_pytest's files count on that.",
  },
  {
    bytes: SIGNAL.hold + SIGNAL.flush + SIGNAL.kill + SIGNAL.reset,
    lines: ['M5', 'M9', 'M2', '{clear:n}'],
    purposes: ['stop'],
    reason: 'They brake, drop the queue and switch the outputs off. An alarm is cleared only with the queue empty.',
  },
  {
    lines: ['{$:n}', '{clear:n}', 'M2', 'G80', 'G20', 'G21', 'G90'],
    purposes: ['restore'],
    reason: 'They list the settings, and put an idle board into the state that takes them. None moves.',
  },
  {
    lines: (line) => mayBeSetting(/^\{(\w+):/.exec(line)?.[1] ?? ''),
    purposes: ['restore'],
    reason: 'It writes back a name and a value that this board gave.',
  },
];
