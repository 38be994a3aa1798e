// Finds out which firmware of the Grbl family is connected, and in what state. It waits for a busy machine to come to
// rest. It never unlocks, resumes or resets the board.

import { BenchError } from '../../errors.js';
import type { JsonObject } from '../../json.js';
import { type Identity, UNKNOWN_BUILD } from '../../protocol/driver.js';
import type { Link } from '../../protocol/link.js';
import { allows } from '../own-lines.js';
import { type BufferSizes, bufferSizesIn } from './buffer-sizes.js';
import { HAL_OWN, REALTIME } from './command.js';
import { REPLY_MS } from './deadlines.js';
import { GrblDecoder } from './decoder.js';
import { GrblQuery, type Status } from './grbl-query.js';
import { OWN_LINES, READ_BANNER, READ_MODES } from './own-lines.js';
import { type Phase, READY } from './phase.js';
import { ASK_AGAIN_MS } from './status-poller.js';
import { hasStoppedInHold, isAlarm, isBusy } from './status-sample.js';
import type { ReplySync } from './tracker.js';
import { TRAITS, type Traits, traitsFor, traitsOfUnnamed } from './traits.js';

export interface FoundBoard {
  identity: Identity;
  traits: Traits;
  decoder: GrblDecoder;
  sizes: BufferSizes;
  phase: Phase;
  sync: ReplySync;
  notices: string[];
}

/** How long a board that is not busy may take to say what it is. Chosen: time for several tries of `REPLY_MS`. */
const DEADLINE_MS = 7000;
/** How long we wait for work that was running before we connected. Chosen: five minutes, as an upper limit. */
const LONGEST_JOB_MS = 300_000;
/** Chosen: slower than in a test, since no test is being timed. */
const POLL_MS = 50;
const IN_TOOL_CHANGE =
  'The board was found in a tool change. If the change was already acknowledged, connecting makes grblHAL forget the new tool. Check the tool number with $G.';

export async function handshake(link: Link): Promise<FoundBoard> {
  const { clock } = link;
  const startedAt = clock.now();
  link.permit((data, purpose) => allows(OWN_LINES.unnamed, data, purpose));
  const query = new GrblQuery(link, new GrblDecoder(TRAITS.grbl), 'connect');
  let deadline = startedAt + DEADLINE_MS;
  let status: Status | undefined;
  let found: FoundBoard | undefined;
  const isOver = async () => {
    if (clock.now() >= deadline) return true;
    // With `$39=0`, grblHAL 20260817 reads a `?` behind an unread `$` line as text. Its own status byte still works.
    // Test: "the handshake gets the status of a grblHAL that does not answer ?".
    status = (await query.status(REALTIME.status, ASK_AGAIN_MS)) ?? (await query.status(HAL_OWN.status, ASK_AGAIN_MS));
    if (status && isBusy(status)) {
      link.tellWaiting('The machine is busy with earlier work. Waiting until it has stopped.');
      deadline = Math.min(clock.now() + DEADLINE_MS, startedAt + LONGEST_JOB_MS);
    } else if (status) found = await askWhatItIs(link, query, status.state);
    return found !== undefined;
  };
  await link.poll(isOver, { everyMs: () => (status ? POLL_MS : 0) });
  if (found) return found;
  throw new BenchError(
    `the board uses Grbl's protocol, but it did not come to rest, or did not answer $I; ${link.lastHeard}`,
  );
}

/** For a board that is idle or held. Undefined if it should be asked again. */
async function askWhatItIs(link: Link, query: GrblQuery, state: string): Promise<FoundBoard | undefined> {
  if (hasStoppedInHold(state)) return guessFirmware(link, query, state);
  // Once `$G` is answered, every later reply is to one of our lines.
  const info =
    (await query.askFor(READ_MODES, 'gc', REPLY_MS)) && (await query.askFor('$I', 'ver', REPLY_MS, 'or a refusal'));
  if (info && 'ver' in info) return identify(link, await withFirmwareName(query, info));
  if (isAlarm(state)) return guessFirmware(link, query, state, { name: 'locked', hears: 'real-time commands' });
  return info && state === 'Check' ? guessFirmware(link, query, state) : undefined;
}

/**
 * grblHAL built with `COMPATIBILITY_LEVEL` 1 answers `$I` as Grbl does. It gives its name only to `$I+`, which Grbl
 * refuses.
 * Test: "is recognised by its answer to $I+".
 */
async function withFirmwareName(query: GrblQuery, info: JsonObject): Promise<JsonObject> {
  if ('firmware' in info || traitsFor(info).firmware !== 'grbl') return info;
  return { ...info, ...(await query.askFor('$I+', 'ver', REPLY_MS, 'or a refusal')) };
}

/** For a board that has answered `$I`. Reads what the decoder needs in order to understand its reports. */
async function identify(link: Link, info: JsonObject): Promise<FoundBoard> {
  const { ver, fb, id, axs, opt } = info;
  const traits = traitsFor(info);
  const decoder = startDecoding(link, traits);
  if (axs) decoder.received(`[AXS:${axs}]`);
  const query = new GrblQuery(link, decoder, 'connect');
  if (traits.hasConfigFile) await query.askFor(READ_BANNER, traits.marker.key, REPLY_MS, 'or a refusal');
  // `$13` says whether reports are in inches. The report right after it shows how many decimals that unit has.
  const status =
    (await query.askFor(READ_MODES, 'gc', REPLY_MS)) &&
    (await query.askFor('$$', '13', REPLY_MS, 'or a refusal')) &&
    (await query.status(traits.fullStatus.byte, REPLY_MS));
  if (!status)
    throw new BenchError(`the board gave its version, ${ver}, and then stopped answering; ${link.lastHeard}`);
  const identity = {
    firmware: traits.firmware,
    build: Number(fb ?? UNKNOWN_BUILD),
    id: `${id}`,
    simulated: `${id}`.startsWith('SIM'),
  };
  const notices = isAlarm(status.state) ? [alarmNotice(traits, status.state)] : [];
  return { identity, traits, decoder, sizes: bufferSizesIn(opt), phase: READY, sync: 'in step', notices };
}

function alarmNotice({ alarms, lockingAlarms }: Traits, state: string): string {
  const code = Number(state.split(':')[1]);
  const cause = alarms[code];
  const cure = lockingAlarms.includes(code) ? 'you remove the cause and reset it' : 'it is homed ($H) or unlocked ($X)';
  return `The board was found in an alarm${cause ? ` (${cause})` : ''}. It refuses G-code until ${cure}.`;
}

/**
 * For a board that cannot answer `$I`. Only grblHAL answers its own status byte. Grbl and FluidNC look the same here.
 */
async function guessFirmware(link: Link, query: GrblQuery, state: string, phase = READY): Promise<FoundBoard> {
  const answers = () => query.status(HAL_OWN.status, ASK_AGAIN_MS);
  // We ask three times, because a report may be a late answer to an earlier `?`.
  const firmware = (await answers()) && (await answers()) && (await answers()) ? 'grblhal' : 'grbl';
  // The board will refuse our greeting once it reads it. On grblHAL that error would stick to the owner's next line.
  // Test: "is not left with an error from the handshake".
  if (firmware === 'grblhal') link.write('\n', 'fence');
  const where = phase.name === 'locked' ? 'locked by an alarm until it is reset' : `in state ${state}`;
  const notice = `The board is ${where}, so it cannot tell its firmware and build. test-master assumes ${firmware}, build 0.`;
  const traits = traitsOfUnnamed(firmware);
  return {
    identity: { firmware, build: UNKNOWN_BUILD, id: '', simulated: false },
    traits,
    decoder: startDecoding(link, traits),
    sizes: bufferSizesIn(),
    phase,
    sync: 'needs marker',
    notices: [notice, ...(state === 'Tool' ? [IN_TOOL_CHANGE] : [])],
  };
}

/** Also puts the firmware's list of own lines in force. That list depends on the state that the decoder saw last. */
function startDecoding(link: Link, traits: Traits): GrblDecoder {
  const decoder = new GrblDecoder(traits);
  link.permit((data, purpose) => allows(traits.ownLines, data, purpose, decoder.state));
  return decoder;
}
