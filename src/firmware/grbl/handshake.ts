import type { Link } from '../../board/link.js';
import { isRunning } from '../../board/vocabulary.js';
import { BenchError } from '../../errors.js';
import type { JsonObject } from '../../json.js';
import { type Identity, UNKNOWN_BUILD } from '../driver.js';
import { Aside } from './aside.js';
import { MARKER } from './channel.js';
import type { Variant } from './codes.js';
import { HAL_REALTIME, REALTIME } from './command.js';
import { GrblDecoder } from './decoder.js';
import { isHeld, isIdle } from './rest.js';

/** The board as it was found. */
export interface Found {
  identity: Identity;
  variant: Variant;
  decoder: GrblDecoder;
  /** Replies to lines that are not ours may still come. */
  isAdrift: boolean;
  notices: string[];
}

const DEADLINE_MS = 7000;
const LONGEST_JOB_MS = 300_000;
const REPORT_MS = 250;
const REPLY_MS = 1500;
const POLL_MS = 50;
const IN_ALARM = 'The board was found in an alarm, and refuses G-code until $H or $X.';
export const WAS_RESET = 'A limit had locked the board up, so it was reset.';

/** The other family's hello earns an error, but in a hold only `?` is heard. Outside valid JSON it can hang a TinyG. */
export const hello = (attempt: number) => (attempt % 2 ? `{${REALTIME.status}:n}` : undefined);

/** Waits until a board reads lines or is held, and learns who it is. Nothing is unlocked or resumed. */
export async function handshake(link: Link): Promise<Found> {
  const { clock } = link;
  const startedAt = clock.now();
  const aside = new Aside(link, new GrblDecoder('grbl'), 'connect');
  const notices: string[] = [];
  for (let deadline = startedAt + DEADLINE_MS; clock.now() < deadline; ) {
    const report = await aside.report(REALTIME.status, REPORT_MS);
    const state = String(report?.state ?? '');
    const isAlarm = state.startsWith('Alarm');
    if (isHeld(state)) return unnamed(aside, state);
    if (isRunning(report?.stat)) deadline = Math.min(clock.now() + DEADLINE_MS, startedAt + LONGEST_JOB_MS);
    // Behind the marker, every reply is to a line of ours.
    const reads = isIdle(state) && (await aside.ask(MARKER, 'gc', REPLY_MS));
    const info = reads && (await aside.ask('$I', 'ver', REPLY_MS, true));
    if (info && 'ver' in info) return named(link, info, [...notices, ...(isAlarm ? [IN_ALARM] : [])]);
    // It stands still, and a reset keeps it in its alarm.
    if (
      isAlarm &&
      notices.length === 0 &&
      (await aside.expect(REALTIME.reset, ({ kind }) => kind === 'banner', REPLY_MS))
    )
      notices.push(WAS_RESET);
    if (info && state === 'Check') return unnamed(aside, state);
    if (report) await link.sleep(POLL_MS);
  }
  throw new BenchError(`the board speaks Grbl's protocol, but did not come to rest and answer $I; ${link.lastHeard}`);
}

async function named(link: Link, { ver, fb, id, firmware }: JsonObject, notices: string[]): Promise<Found> {
  const variant = /FluidNC/.test(`${ver}`) ? 'fluidnc' : firmware === 'grblHAL' ? 'grblhal' : 'grbl';
  const decoder = new GrblDecoder(variant);
  const aside = new Aside(link, decoder, 'connect');
  // The report after the listing shows how many decimals mean inches.
  const isKnown =
    (await aside.ask(MARKER, 'gc', REPLY_MS)) &&
    (await aside.ask('$$', '13', REPLY_MS, true)) &&
    (await aside.report(REALTIME.status, REPLY_MS));
  if (!isKnown) throw new BenchError(`the board gave its version, ${ver}, and then no answer; ${link.lastHeard}`);
  const identity = {
    firmware: variant,
    build: Number(fb ?? UNKNOWN_BUILD),
    id: `${id}`,
    simulated: `${id}`.startsWith('SIM'),
  } as const;
  return { identity, variant, decoder, isAdrift: false, notices };
}

/** Only grblHAL answers the request for a full report, so FluidNC is taken for Grbl here. */
async function unnamed(aside: Aside, state: string): Promise<Found> {
  const answers = () => aside.report(HAL_REALTIME['full-status'], REPORT_MS);
  // The first may be a late answer to a `?`.
  const variant = (await answers()) && (await answers()) && (await answers()) ? 'grblhal' : 'grbl';
  const notice = `The board is in state ${state}, where it does not say its build. It is taken for ${variant}, build 0.`;
  const identity = { firmware: variant, build: UNKNOWN_BUILD, id: '', simulated: false } as const;
  return { identity, variant, decoder: new GrblDecoder(variant), isAdrift: true, notices: [notice] };
}
