import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../errors.js';
import type { Tuning } from '../firmware/phrasebook/phrasebook.js';
import type { JsonObject } from '../json.js';
import { printable } from '../printable.js';
import { loadPlan } from '../suite/load.js';
import type { Suite } from '../suite/plan/plan.js';
import { type Case, type Claim, type Stage, testOf } from './case.js';
import { type Fingerprint, fingerprintOf, recipeUpTo } from './causes.js';
import { along } from './geometry.js';
import type { Symptom } from './judge.js';
import { linesFor } from './lane.js';
import type { Kind } from './laws.js';
import type { Machine } from './machine.js';

/** A finding as an ordinary test file. */
export interface FindingFile {
  name: string;
  label: string;
  /** What it sends before the verdict. */
  lines: string[];
  text: string;
}

const TAG = 'explore';
const LONGEST_LABEL = 200;
/** For a finding that any check would show, such as a crash. */
const ANY_CHECK: Claim = { part: 'sr', key: 'stat', expected: '*' };

export function findingFile(
  found: Case,
  symptom: Symptom,
  machine: Machine,
  tuning: Tuning[],
  replies?: number,
): FindingFile {
  const { claim = ANY_CHECK, summary, detail } = symptom;
  const stages = found.stages.slice(0, symptom.stage + 1);
  const last = cutAfterReply(stages.at(-1) as Stage, claim, replies);
  const label = printable(`${summary}${detail && `: ${detail.split('\n')[0]}`}`)
    .replaceAll('${', '{')
    .slice(0, LONGEST_LABEL);
  const { needs, kind, signature } = fingerprintOf(found, symptom);
  const tags = [TAG, `kind=${kind}`, `symptom=${signature}`, ...needs.map((name) => `needs=${name}`)];

  const used = JSON.stringify(claim.expected);
  const withCaptures = (stage: Stage) => ({
    ...stage,
    capture: Object.fromEntries(Object.entries(stage.capture).filter(([name]) => used.includes(`\${${name} `))),
  });
  const preparation = [...machine.prologue, ...linesFor(machine, tuning)];
  const steps = [
    ...(preparation.length > 0 ? [{ ...last, send: preparation, capture: {}, timeout: 30 }] : []),
    ...stages.slice(0, -1),
  ]
    .map((stage, index) => testOf(withCaptures(stage), `Step ${index + 1}`, []))
    .map(({ t }) => ({ t: { ...t, setup: true } }));
  const test = testOf(withCaptures(last), label, [claim]);
  const undo = machine.room ? found.tidy : last.undo;
  const objects: JsonObject[] = [
    { defaults: { require: requirementOf(machine) } },
    ...steps,
    { ...test, t: { ...test.t, tags } },
    ...(undo.length > 0 ? [{ after_all: { after: undo } }] : []),
  ];
  const lines = [...steps, test].flatMap(({ t }) => t.send);
  const hash = createHash('sha256')
    .update(JSON.stringify([lines, claim]))
    .digest('hex')
    .slice(0, 6);
  const features = [...new Set(recipeUpTo(found, symptom).map(({ feature }) => feature))].slice(0, 3);
  const where = machine.room
    ? 'It moves the machine, which must be where it was when this was found.'
    : 'Run it on a freshly started board with no machine attached.';
  const text = `# Found by test-master explore. ${where}\n${objects.map(layOut).join('\n')}\n`;
  return { name: `${[kind, ...features, hash].join('-')}.json`, label, lines, text };
}

/** Lines behind the one whose reply is wrong add nothing. */
function cutAfterReply(stage: Stage, { reply }: Claim, replies = 0): Stage {
  if (reply === undefined) return stage;
  return stage.replies === undefined
    ? { ...stage, replies }
    : { ...stage, send: stage.send.slice(0, reply + 1), replies: reply + 1 };
}

/** On a machine its absolute moves are safe only from the same place. */
function requirementOf({ dialect, room, axes, origin, offset }: Machine): JsonObject {
  const near = (value: number) => ({ $near: Number(value.toFixed(3)), $tol: 0.1 });
  const place = (room ? axes : []).flatMap((axis) => [
    [`mpo${axis}`, near(along(origin, axis))],
    [`pos${axis}`, near(along(origin, axis) - along(offset, axis))],
  ]);
  return { firmware: dialect.firmware, ...Object.fromEntries(place) };
}

/** One line for each part of a test. */
function layOut(object: JsonObject): string {
  const entries = (value: JsonObject, indent: string) =>
    Object.entries(value).map(([key, one]) => `${indent}"${key}": ${JSON.stringify(one)}`);
  const { t, ...checks } = object;
  if (t === undefined || Object.keys(checks).length === 0) return JSON.stringify(object);
  return `{\n${[`  "t": {\n${entries(t as JsonObject, '    ').join(',\n')}\n  }`, ...entries(checks, '  ')].join(',\n')}\n}`;
}

/** Reads a finding as `run` would, so that what is confirmed is the file itself. */
export function suiteIn({ name, text }: FindingFile): Suite {
  const folder = mkdtempSync(join(tmpdir(), 'test-master-'));
  try {
    writeFileSync(join(folder, name), text);
    const { plan, diagnostics } = loadPlan([join(folder, name)], { root: folder });
    const [error] = diagnostics.filter(({ severity }) => severity === 'error');
    if (error || !plan.suites[0]) throw new Error(`a finding does not load: ${error?.message}\n${text}`);
    return plan.suites[0];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export interface Filed {
  path: string;
  label: string;
  suite: Suite;
  fingerprint: Omit<Fingerprint, 'side'>;
}

/** The findings of earlier runs. Other files in the folder are left alone. */
export function findingsIn(folder: string): Filed[] {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.json')) : [];
  return names.sort().flatMap((name): Filed[] => {
    const path = join(folder, name);
    const { plan, diagnostics } = loadPlan([path], { root: folder });
    const [suite] = plan.suites;
    const { tags = [], label = '' } = suite?.tests.findLast((test) => test.tags.includes(TAG)) ?? {};
    const error = diagnostics.find(({ severity }) => severity === 'error');
    if (error && /^[a-z-]+-[0-9a-f]{6}\.json$/.test(name))
      throw new UsageError(
        `${path}${error.line ? `:${error.line}` : ''}: this finding cannot be read: ${error.message}`,
      );
    const valuesOf = (key: string) =>
      tags.flatMap((tag) => (tag.startsWith(`${key}=`) ? tag.slice(key.length + 1) : []));
    const [[kind], [signature = ''], needs] = [valuesOf('kind'), valuesOf('symptom'), valuesOf('needs')];
    if (!suite || error || !kind || needs.length === 0) return [];
    return [{ path, label, suite, fingerprint: { kind: kind as Kind, signature, needs } }];
  });
}
