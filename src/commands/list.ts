import kleur from 'kleur';
import { printable } from '../printable.js';
import type { Test } from '../suite/plan/plan.js';
import { EXIT } from './exit-codes.js';
import { counted, type LoadFlags, loadValid } from './load.js';

/** Prints the tests that a run with the same arguments would reach, in order. */
export async function list(paths: string[], flags: LoadFlags & { json?: boolean }): Promise<number> {
  const { plan } = await loadValid(paths, flags);
  const tests = plan.suites.flatMap((suite) => suite.tests);
  if (flags.json) {
    const listed = tests.map(({ id, file, line, label, kind, skipped, tags }) => {
      return { id, file, line, label, kind, skipped: skipped !== undefined, reason: skipped, tags };
    });
    process.stdout.write(`${JSON.stringify({ tests: listed, seed: plan.seed }, null, 2)}\n`);
    return EXIT.passed;
  }
  const skipped = tests.filter((test) => test.skipped).length;
  const setup = tests.filter((test) => !test.skipped && test.kind === 'setup').length;
  const summary = [
    counted(tests.length - skipped - setup, 'test'),
    setup > 0 && counted(setup, 'setup step'),
    skipped > 0 && `${skipped} skipped`,
    plan.cutOff > 0 && `${counted(plan.cutOff, 'file')} left out after EOF`,
    plan.seed !== undefined && `seed ${plan.seed}`,
  ];
  process.stdout.write(`${tests.map(row).join('')}${summary.filter(Boolean).join(', ')}\n`);
  return EXIT.passed;
}

function row({ file, line, label, kind, skipped, tags }: Test): string {
  const notes = [kind === 'setup' && 'setup', skipped && `skipped: ${skipped}`, ...tags.map((tag) => `@${tag}`)];
  const remark = printable(notes.filter(Boolean).join(', '));
  return `${kleur.dim(`${printable(file)}:${line}`)}  ${printable(label)}${remark && kleur.yellow(`  (${remark})`)}\n`;
}
