import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { FIRMWARES } from '../firmware/families.js';
import { type Action, PURPOSES, RESTS, SILENCES } from '../protocol/events.js';
import { OUTPUTS } from '../protocol/vocabulary.js';

export const FORMAT_VERSION = 1;

const object = z.record(z.string(), z.json());
const own = z.enum(PURPOSES).optional();
const entry = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.object({ t: z.number(), board: z.string().optional(), ...shape });
const mark = <Name extends string, Shape extends z.ZodRawShape>(name: Name, shape: Shape) =>
  entry({ mark: z.literal(name), ...shape });

/** The first line. Paths are relative to the recording. */
export const headerSchema = mark('recording', {
  formatVersion: z.literal(FORMAT_VERSION),
  version: z.string(),
  paths: z.array(z.string()),
  root: z.string().optional(),
  var: z.array(z.string()).optional(),
  meta: z.record(z.string(), z.string()).optional(),
  seed: z.number().optional(),
  fail: z.enum(['soft', 'hard']).optional(),
  delay: z.number().optional(),
  strict: z.boolean().optional(),
  repeat: z.int().positive().optional(),
  split: z.boolean().optional(),
  /** The tests that a selection or a shard left. */
  only: z.array(z.object({ id: z.string(), label: z.string() })).optional(),
});

const take = z.object({
  phase: z.string(),
  id: z.string().optional(),
  label: z.string().optional(),
  place: z.string().optional(),
  round: z.number().optional(),
  attempt: z.number().optional(),
});

export const markSchema = z.discriminatedUnion('mark', [
  mark('port', { name: z.string(), port: z.string() }),
  mark('board', {
    firmware: z.enum(FIRMWARES),
    build: z.number(),
    id: z.string(),
    simulated: z.boolean(),
  }),
  mark('closed', {}),
  mark('begin', { take, steps: z.array(z.string()) }),
  mark('start', { from: object.optional() }),
  mark('sample', { values: object }),
  mark('paused', { rest: z.enum(RESTS), listed: object, others: object }),
  mark('asked', { text: z.string(), done: z.boolean().optional() }),
  mark('job', {
    flow: z
      .object({
        stops: z.number(),
        hostStops: z.number(),
        stoppedAt: z.array(z.object({ line: z.string(), hostMs: z.number().optional() })),
        planned: z.object({ count: z.number(), line: z.string(), hostMs: z.number().optional() }).optional(),
        showedSpeed: z.boolean().optional(),
        wasSeenMoving: z.boolean().optional(),
        unseen: z.string().optional(),
      })
      .optional(),
    alarm: z.string().optional(),
  }),
  mark('probed', { values: object }),
  mark('unanswered', { line: z.string(), cause: z.enum(SILENCES), ofFile: z.boolean().optional() }),
  mark('problem', { path: z.string(), expected: z.string(), actual: z.string(), note: z.string() }),
  mark('settled', {
    rest: z.enum(RESTS),
    stat: z.number().optional(),
    seconds: z.number(),
    atLeast: z.number().optional(),
    lostFinalReport: z.boolean(),
    moved: z.boolean(),
    unwatched: z.boolean().optional(),
    inheritsWork: z.boolean().optional(),
    stayedHeld: z.boolean().optional(),
    mayBeParked: z.boolean().optional(),
  }),
  mark('polled', {
    asked: z.boolean(),
    listed: object,
    others: object,
    overrides: z.boolean(),
    unproven: z.record(z.string(), z.string()).optional(),
  }),
  mark('stalled', { ms: z.number().nonnegative() }),
  mark('delayed', { ms: z.number().nonnegative() }),
  mark('end', {}),
  mark('read', { values: object }),
  mark('answer', { yes: z.boolean().optional(), number: z.number().optional() }),
  mark('choice', { id: z.string(), round: z.number().optional(), choice: z.enum(['skip', 'go on', 'quit']) }),
  mark('halt', { outcome: z.enum(['failed', 'error', 'interrupted']), reason: z.string() }),
  mark('left', { on: z.array(z.enum(OUTPUTS)) }),
  mark('stopped', { confirmed: z.boolean(), detail: z.string() }),
]);

export const trafficSchema = entry({
  dir: z.enum(['tx', 'rx']),
  data: z.string(),
  own,
  to: z.string().optional(),
  from: z.string().optional(),
  stale: z.boolean().optional(),
  echo: z.boolean().optional(),
});

export type Header = z.infer<typeof headerSchema>;
export type MarkEntry = z.infer<typeof markSchema>;
export type Entry = MarkEntry | z.infer<typeof trafficSchema>;

/** What a replay must find unchanged. */
export function stepsOf(actions: Action[]): string[] {
  return actions.map((action) => {
    if ('send' in action) return action.send;
    if ('realtime' in action) return `realtime ${action.realtime}`;
    if ('reset' in action) return 'reset';
    if ('ask' in action) return `ask ${action.ask}`;
    if ('until' in action) return `until ${JSON.stringify(action.until)}`;
    if ('pause' in action) return `del ${action.pause}`;
    if ('at' in action) return 'line' in action.at ? `at line ${action.at.line}` : `at ${action.at.seconds} s`;
    const { stream, range, without } = action;
    const options = `${range ? ` lines ${range.join('-')}` : ''}${without ? ` without ${without.join(' ')}` : ''}`;
    return `file with SHA-256 ${createHash('sha256').update(readFileSync(stream)).digest('hex')}${options}`;
  });
}
