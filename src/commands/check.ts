import { codeFrame, renderDiagnostics } from '../reporters/diagnostics.js';
import { isRunnable } from '../suite/plan/plan.js';
import { EXIT } from './exit-codes.js';
import { counted, type LoadFlags, loadWithFlags } from './load.js';

/** Reports every error and warning in the files, with no board. */
export async function check(paths: string[], flags: LoadFlags & { json?: boolean }): Promise<number> {
  const { plan, diagnostics } = await loadWithFlags(paths, flags);
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  const warnings = diagnostics.length - errors;
  const files = plan.suites.length;
  const tests = plan.suites.flatMap((suite) => suite.tests).filter(isRunnable).length;

  if (flags.json) {
    const listed = diagnostics.map((diagnostic) => {
      return { ...diagnostic, excerpt: undefined, frame: codeFrame(diagnostic).join('\n') };
    });
    process.stdout.write(`${JSON.stringify({ files, tests, errors, warnings, diagnostics: listed }, null, 2)}\n`);
  } else {
    const cutOff = plan.cutOff > 0 ? ` (and ${plan.cutOff} more after EOF, which will not run)` : '';
    const found = `${counted(errors, 'error')}, ${counted(warnings, 'warning')}`;
    const summary = `${counted(tests, 'test')} in ${counted(files, 'file')}${cutOff}: ${found}`;
    process.stdout.write(`${renderDiagnostics(diagnostics)}${summary}\n`);
  }
  return errors > 0 || (flags.strict && warnings > 0) ? EXIT.usage : EXIT.passed;
}
