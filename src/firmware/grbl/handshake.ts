import { BenchError } from '../../errors.js';
import type { JsonObject } from '../../json.js';
import { type Identity, UNKNOWN_BUILD } from '../../protocol/driver.js';
import type { Link } from '../../protocol/link.js';
import { allows } from '../own-lines.js';
import { Aside } from './aside.js';
import { EXCEPTIONS, type Variant } from './codes.js';
import { HAL_OWN, REALTIME } from './command.js';
import { GrblDecoder } from './decoder.js';
import { OWN_LINES, READ_BANNER } from './own-lines.js';
import { type Phase, READY } from './phase.js';
import { isAlarm, isAtWork, isHeld, isIdle } from './rest.js';
import { type Sizes, sizesIn } from './sizes.js';
import { TRAITS, type Traits, traitsOfUnnamed } from './traits.js';

/** The board as it was found. */
export interface Found {
  identity: Identity;
  variant: Variant;
  traits: Traits;
  decoder: GrblDecoder;
  sizes: Sizes;
  phase: Phase;
  /** Replies to lines that are not ours may still come. */
  needsResync: boolean;
  notices: string[];
}

const DEADLINE_MS = 7000;
const LONGEST_JOB_MS = 300_000;
const REPORT_MS = 250;
const REPLY_MS = 1500;
const POLL_MS = 50;
const IN_TOOL_CHANGE =
  'The board was found in a tool change. If that was acknowledged, our greeting makes grblHAL forget the new tool: check it with $G.';

/** Waits until a board reads lines or is held, and learns who it is. Nothing is unlocked, resumed or reset. */
export async function handshake(link: Link): Promise<Found> {
  const { clock } = link;
  const startedAt = clock.now();
  link.permit((data, purpose) => allows(OWN_LINES.unnamed, data, purpose));
  const aside = new Aside(link, new GrblDecoder('grbl'), 'connect');
  for (let deadline = startedAt + DEADLINE_MS; clock.now() < deadline; ) {
    // With `$39=0`, grblHAL takes a `?` behind an unread `$` line for text, but hears its own byte.
    const sight = (await aside.look(REALTIME.status, REPORT_MS)) ?? (await aside.look(HAL_OWN.status, REPORT_MS));
    if (!sight) continue;
    const { state } = sight;
    if (isAtWork(sight)) {
      link.tellWaiting('The machine is busy with earlier work. Waiting until it has stopped.');
      deadline = Math.min(clock.now() + DEADLINE_MS, startedAt + LONGEST_JOB_MS);
    } else if (isHeld(state)) return unnamed(link, aside, state);
    else if (isIdle(state)) {
      // Behind the reply to `$G`, every reply is to a line of ours.
      const info = (await aside.ask('$G', 'gc', REPLY_MS)) && (await aside.ask('$I', 'ver', REPLY_MS, true));
      if (info && 'ver' in info) return named(link, await withFirmware(aside, info));
      if (isAlarm(state)) return unnamed(link, aside, state, { name: 'locked', hears: 'real-time commands' });
      if (info && state === 'Check') return unnamed(link, aside, state);
    }
    await link.sleep(POLL_MS);
  }
  throw new BenchError(`the board speaks Grbl's protocol, but did not come to rest and answer $I; ${link.lastHeard}`);
}

/** A grblHAL that is built to pass for Grbl names itself only to `$I+`, which Grbl refuses. */
async function withFirmware(aside: Aside, info: JsonObject): Promise<JsonObject> {
  if ('firmware' in info || /FluidNC/.test(`${info.ver}`)) return info;
  return { ...info, ...(await aside.ask('$I+', 'ver', REPLY_MS, true)) };
}

async function named(link: Link, { ver, fb, id, firmware, axs, opt }: JsonObject): Promise<Found> {
  const variant = /FluidNC/.test(`${ver}`) ? 'fluidnc' : firmware === 'grblHAL' ? 'grblhal' : 'grbl';
  const traits = TRAITS[variant];
  const decoder = decoderFor(link, variant, traits);
  if (axs) decoder.received(`[AXS:${axs}]`);
  const aside = new Aside(link, decoder, 'connect');
  if (traits.hasConfigFile) await aside.ask(READ_BANNER, traits.marker.key, REPLY_MS, true);
  // The report after the listing shows how many decimals mean inches.
  const sight =
    (await aside.ask('$G', 'gc', REPLY_MS)) &&
    (await aside.ask('$$', '13', REPLY_MS, true)) &&
    (await aside.look(traits.fullStatus.byte, REPLY_MS));
  if (!sight) throw new BenchError(`the board gave its version, ${ver}, and then no answer; ${link.lastHeard}`);
  const identity = {
    firmware: variant,
    build: Number(fb ?? UNKNOWN_BUILD),
    id: `${id}`,
    simulated: `${id}`.startsWith('SIM'),
  } as const;
  const notices = isAlarm(sight.state) ? [alarmNotice(variant, sight.state)] : [];
  return { identity, variant, traits, decoder, sizes: sizesIn(opt), phase: READY, needsResync: false, notices };
}

function alarmNotice(variant: Variant, state: string): string {
  const code = Number(state.split(':')[1]);
  const cause = EXCEPTIONS[variant][code];
  const cure = TRAITS[variant].lockingAlarms.includes(code) ? 'the cause is removed and it is reset' : '$H or $X';
  return `The board was found in an alarm${cause ? ` (${cause})` : ''}, and refuses G-code until ${cure}.`;
}

/** Only grblHAL answers its own request for a report. Grbl and FluidNC cannot be told apart here. */
async function unnamed(link: Link, aside: Aside, state: string, phase = READY): Promise<Found> {
  const answers = () => aside.look(HAL_OWN.status, REPORT_MS);
  // The first may be a late answer to a `?`.
  const variant = (await answers()) && (await answers()) && (await answers()) ? 'grblhal' : 'grbl';
  // Our greetings may be waiting to be refused, and on grblHAL that error would stick to the owner's next line.
  if (variant === 'grblhal') link.write('\n', 'fence');
  const where = phase.name === 'locked' ? 'locked in an alarm until it is reset, and' : `in state ${state}, where it`;
  const notice = `The board is ${where} does not say its build. It is taken for ${variant}, build 0.`;
  const identity = { firmware: variant, build: UNKNOWN_BUILD, id: '', simulated: false } as const;
  const traits = traitsOfUnnamed(variant);
  const decoder = decoderFor(link, variant, traits);
  return {
    identity,
    variant,
    traits,
    decoder,
    sizes: sizesIn(),
    phase,
    needsResync: true,
    notices: [notice, ...(state === 'Tool' ? [IN_TOOL_CHANGE] : [])],
  };
}

/** Also puts the firmware's list of own lines in force, for the state that this decoder has last seen. */
function decoderFor(link: Link, variant: Variant, { ownLines }: Traits): GrblDecoder {
  const decoder = new GrblDecoder(variant);
  link.permit((data, purpose) => allows(ownLines, data, purpose, decoder.state));
  return decoder;
}
