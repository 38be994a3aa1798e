import { existsSync } from 'node:fs';
import { commandLine } from '../command-line.js';
import { decide } from '../gate/decide.js';
import { readPolicy } from '../gate/read-policy.js';
import { renderDecision } from '../gate/render.js';
import { readRecord } from '../record/read.js';
import { EXIT } from './exit-codes.js';
import { existingFile, writeOutput } from './outputs.js';

export interface GateOptions {
  baseline?: string;
  policy?: string;
  allowSimulated?: boolean;
  /** Print the decision as JSON in place of the text. */
  json?: boolean;
}

const USUAL_POLICY = 'policy.json5';
const EXITS = { allow: EXIT.passed, review: EXIT.review, block: EXIT.failed };

export async function gate(paths: string[], options: GateOptions, now = new Date()): Promise<number> {
  const { baseline, policy, allowSimulated, json } = options;
  const records = paths.map(readRecord);
  const asRun = (path: string) => records[paths.map(existingFile).indexOf(existingFile(path))];
  const decision = decide(records, {
    today: now.toISOString().slice(0, 10),
    // An empty path, as from an unset variable in CI, must be an error and not a laxer gate.
    baseline: baseline === undefined ? undefined : (asRun(baseline) ?? readRecord(baseline)),
    policy: policy === undefined ? undefined : readPolicy(policy),
    allowSimulated,
    commands: {
      adopt: commandLine(
        'adopt',
        ...paths,
        ...(baseline ? ['--baseline', baseline] : []),
        '--policy',
        policy ?? USUAL_POLICY,
      ),
      report: commandLine('report', ...paths),
    },
  });
  if (decision.next && policy === undefined && existsSync(USUAL_POLICY))
    decision.next = `${USUAL_POLICY} is in this folder, but was not used: add --policy ${USUAL_POLICY}. ${decision.next}`;
  await writeOutput('-', json ? `${JSON.stringify(decision, null, 2)}\n` : renderDecision(decision));
  return EXITS[decision.verdict];
}
