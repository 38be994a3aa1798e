import { existsSync, readFileSync } from 'node:fs';
import { commandLine } from '../command-line.js';
import { messageOf, UsageError } from '../errors.js';
import { type Adoption, adoptFailures } from '../gate/adopt.js';
import { nameTest } from '../gate/finding.js';
import { DEFAULT_POLICY } from '../gate/policy.js';
import { startingPolicy, withEntries } from '../gate/policy-text.js';
import { readPolicy } from '../gate/read-policy.js';
import { printable } from '../printable.js';
import { mergeRecords } from '../record/merge.js';
import { readRecord } from '../record/read.js';
import { ran } from '../record/results.js';
import type { TestRecord } from '../record/schema.js';
import { writeAtomically } from '../record/write.js';
import { counted } from '../reporters/phrases.js';
import { readSource } from '../suite/text/decode.js';
import { EXIT } from './exit-codes.js';
import { writeOutput } from './outputs.js';

export interface AdoptOptions {
  policy: string;
  baseline?: string;
  reason?: string;
}

const TESTS_NAMED = 10;

export async function adopt(paths: string[], options: AdoptOptions, now = new Date()): Promise<number> {
  const { policy: path, reason } = options;
  if (path === '' || path === '-') throw new UsageError('--policy needs the name of a file');
  if (reason?.trim() === '') throw new UsageError('--reason must say why the failures are accepted');
  const record = mergeRecords(paths.map(readRecord));
  if (!record.tests.some(ran)) throw new UsageError(`no test ran in ${paths.join(', ')}, so there is nothing to adopt`);
  const baseline = options.baseline === undefined ? undefined : readRecord(options.baseline);
  const exists = existsSync(path);
  const policy = exists ? readPolicy(path) : DEFAULT_POLICY;
  const adoption = adoptFailures(record, policy, { today: now.toISOString().slice(0, 10), reason, baseline });
  const added = adoption.entries.length + adoption.selections.length;
  if (!exists || added > 0) writePolicy(path, exists, adoption);

  const gate = commandLine(
    'gate',
    ...paths,
    ...(options.baseline ? ['--baseline', options.baseline] : []),
    '--policy',
    path,
    ...(record.boards.some(({ simulated }) => simulated) ? ['--allow-simulated'] : []),
  );
  const notRun = record.tests.filter(({ outcome, kind }) => outcome === 'not-run' && kind === 'test');
  const lines = [
    `${exists ? 'Added' : `Started ${path}, with`} ${counted(adoption.entries.length, 'known failure')}${exists ? ` to ${path}` : ''}.`,
    ...adoption.selections.map(
      ({ firmware, missingKeys = [] }) =>
        `The policy also accepts that tests are skipped because ${firmware} has no ${missingKeys.join(', ')}.`,
    ),
    ...(adoption.excused.length > 0
      ? [`The policy already had ${counted(adoption.excused.length, 'failure')} of this run.`]
      : []),
    ...listed(
      'These tests now fail differently than their entry says, so each got a second entry. Remove the old entry:',
      adoption.changed,
    ),
    ...listed('The entries of these tests have expired. Fix the failure, or change "expires":', adoption.expired),
    ...listed(
      'An error or a failed setup step cannot be a known failure, so these tests still block the release:',
      adoption.refused,
    ),
    ...(notRun.length > 0
      ? [`The run ended early. The gate will block because ${counted(notRun.length, 'test')} did not run.`]
      : []),
    ...(options.baseline ? [] : ['To compare with the last release too, add --baseline and its record to the gate.']),
    `Next: ${added > 0 && !reason ? 'replace each TODO with the reason, and run ' : ''}${gate}`,
  ];
  await writeOutput('-', `${lines.map(printable).join('\n')}\n`);
  return adoption.expired.length + adoption.refused.length + notRun.length > 0 ? EXIT.failed : EXIT.passed;
}

function listed(heading: string, tests: TestRecord[]): string[] {
  const more = tests.length > TESTS_NAMED ? [`  and ${tests.length - TESTS_NAMED} more`] : [];
  return tests.length > 0
    ? [heading, ...tests.slice(0, TESTS_NAMED).map((test) => `  ${nameTest(test, test.board)}`), ...more]
    : [];
}

/** In UTF-8, with the line ends and the byte-order mark that the file had. */
function writePolicy(path: string, exists: boolean, { entries, selections }: Adoption): void {
  const source = exists ? readSource(path) : { text: startingPolicy(/\.json$/i.test(path)) };
  if (!('text' in source)) throw new UsageError(`the policy ${source.message}`);
  const raw = exists ? readFileSync(path, 'utf8') : '';
  const text = withEntries(withEntries(source.text, 'knownFailures', entries), 'selections', selections);
  try {
    writeAtomically(
      path,
      (raw.startsWith('\ufeff') ? '\ufeff' : '') + (/\r\0?\n/.test(raw) ? text.replaceAll('\n', '\r\n') : text),
    );
  } catch (error) {
    throw new UsageError(`cannot write the policy ${path}: ${messageOf(error)}`);
  }
}
