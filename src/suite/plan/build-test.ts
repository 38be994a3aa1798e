import { FEWEST_SAMPLES } from '../../analysis/stats.js';
import { isObject, type JsonObject } from '../../json.js';
import { firmwaresFor } from '../language/line-warnings.js';
import { ACCEPT_ALONE, acceptStepIn } from '../language/steps.js';
import { validateExpected, validateKeyed } from '../language/validate-expected.js';
import type { Defaults, WrittenTest } from '../language/validate-object.js';
import { variablesIn } from '../language/variables.js';
import { quote, type Report } from '../text/diagnostic.js';
import { capturing, type Destination, fill, fillLine, fillLines, type Scope } from './fill-variables.js';
import { ANSWER, DEFAULT_TIMEOUT, type Expectations, type Test } from './plan.js';

/** The parts of a test that are the same in every row and repeat. */
export type Body = Omit<Test, 'id' | 'file' | 'line' | 'snapshot' | 'series'>;

export interface Setting extends Omit<Destination, 'firmwares'> {
  defaults: Defaults;
  overrides: Defaults;
  scope: Scope;
  /** The comment that switched the test off. */
  skipped?: string;
}

export const labelOf = (t: WrittenTest['t']) => t.label ?? t.send?.[0] ?? '(no label)';

/** Applies defaults and variables to a test as written, and reports what is wrong with the result. */
export function buildTest(written: WrittenTest, setting: Setting): Body {
  const { t } = written;
  const { defaults, overrides, scope, folders, log, skipped } = setting;
  const settings = Object.assign({}, defaults, t, overrides);
  const require =
    t.require || defaults.require ? { ...defaults.require, ...requirement(t.require, 't', scope) } : undefined;
  const destination = { folders, log, firmwares: firmwaresFor(require?.firmware) };
  const scopeAfter = capturing(scope, Object.keys(t.capture ?? {}));
  const list = (name: 'before' | 'send' | 'after', sent: boolean) =>
    fillLines(sent ? (t[name] ?? []) : [], ['t', name], name === 'after' ? scopeAfter : scope, destination);
  const steps = ({ lines }: { lines: string[] }) => ({ lines, delay: settings.delay ?? 0, folders });
  const send = list('send', true);

  const body: Body = {
    label: fillLine(labelOf(t), t.label === undefined ? ['t', 'send', 0] : ['t', 'label'], scope),
    kind: t.setup ? 'setup' : 'test',
    skipped: skipped ?? (t.send ? undefined : 'it has no "send"'),
    stillPrepares: !skipped && !t.send && !t.setup,
    before: steps(list('before', !t.setup)),
    send: steps(send),
    after: steps(list('after', !t.setup && t.send !== undefined)),
    expect: expectations(written.checks, scope),
    fail: settings.fail ?? 'soft',
    verbosity: settings.verbosity ?? 2,
    precision: settings.precision ?? 0,
    stepPrecision: settings.step_precision,
    failReturnedEr: settings.fail_returned_er ?? false,
    failMissingSr: settings.fail_missing_sr,
    failRefused: settings.fail_refused ?? false,
    timeout: settings.timeout ?? DEFAULT_TIMEOUT,
    listen: settings.listen ?? 0,
    tags: [...new Set([...(defaults.tags ?? []), ...(t.tags ?? [])])],
    require,
    capture: t.capture && fill(t.capture, ['t', 'capture'], scope),
    ask: t.ask && fillLine(t.ask, ['t', 'ask'], scope),
  };
  if ((overrides.timeout ?? overrides.delay ?? overrides.listen) !== undefined) {
    const { timeout = DEFAULT_TIMEOUT, delay = 0, listen = 0 } = { ...defaults, ...t };
    body.overridden = { timeout, delay, listen };
  }
  const paths = [...Object.values(body.capture ?? {}), ...Object.keys(body.expect.stats ?? {})];
  if (paths.includes(ANSWER) && body.expect.answer === undefined) body.expect.answer = '*';
  refuseTheUnjudgeable(written, body, scope.report);
  refuseMisplacedAccept(written, body, scope.report);
  // An acceptance check trips limits on purpose, and names any other exception itself.
  if (acceptStepIn(body.send.lines)) body.expect.showExceptions = false;
  warnOfLostParts(written, body, send.hasCheck, scope.report);
  return body;
}

/** `require` is judged before any test runs, so it cannot use captured values. */
export function requirement(written: JsonObject | undefined, parent: string, scope: Scope): JsonObject | undefined {
  if (!written) return undefined;
  const path = [parent, 'require'];
  const captures = new Map(
    variablesIn(written, scope.captures)
      .filter((name) => scope.captures.has(name))
      .map((name) => [name, 'is a captured value, and "require" is checked before anything is captured']),
  );
  const required = fill(written, path, { ...scope, captured: new Set(), captures });
  let valid = true;
  validateKeyed(required, path, (at, problem) => {
    valid = false;
    scope.report(at, problem);
  });
  // An invalid matcher must not be evaluated. Its error stops the run anyway.
  if (!valid || variablesIn(required).length > 0) return {};
  if (firmwaresFor(required.firmware).length === 0) {
    const message = `no firmware matches ${quote(required.firmware)}, so this test is skipped on every board`;
    const mend = `the names are ${firmwaresFor().map(quote).join(', ')}`;
    scope.report([...path, 'firmware'], { code: 'unknown-firmware', message, mend });
  }
  return required;
}

function expectations(checks: WrittenTest['checks'], scope: Scope): Expectations {
  const keyed = (written: JsonObject, path: (string | number)[], hidden?: string) => {
    const filled = Object.fromEntries(Object.entries(fill(written, path, scope)).filter(([key]) => key !== hidden));
    validateKeyed(filled, path, scope.report);
    return filled;
  };
  const { r, er, prb, sequence, stats } = checks;
  const expect: Expectations = {
    showReplies: ![r].flat().some((reply) => reply?.response === false),
    showExceptions: ![er].flat().some((exception) => exception?.display === false),
  };
  if (Array.isArray(r)) expect.r = r.map((reply, index) => keyed(reply, ['r', index], 'response'));
  else if (r) expect.r = keyed(r, ['r'], 'response');
  if (Array.isArray(er)) expect.er = er.map((exception, index) => keyed(exception, ['er', index], 'display'));
  else if (er) expect.er = keyed(er, ['er'], 'display');
  // A probe that touched nothing has measured nothing, so a test must say that it means a miss.
  if (prb) expect.prb = { e: 1, ...keyed(prb, ['prb']) };
  if (sequence) expect.sequence = sequence.map((state, index) => keyed(state, ['sequence', index]));
  if (stats) expect.stats = keyed(stats, ['stats']) as Expectations['stats'];
  for (const name of ['sr', 'always', 'job'] as const) if (checks[name]) expect[name] = keyed(checks[name], [name]);
  for (const name of ['duration', 'text', 'answer'] as const) {
    if (checks[name] === undefined) continue;
    expect[name] = fill(checks[name], [name], scope);
    validateExpected(expect[name], [name], scope.report);
  }
  return expect;
}

function refuseTheUnjudgeable({ t, checks, flawed }: WrittenTest, { expect }: Body, report: Report): void {
  if (flawed) return;
  if (expect.answer !== undefined && t.ask === undefined) {
    const at = checks.answer !== undefined ? ['answer'] : checks.stats?.answer ? ['stats', ANSWER] : ['t', 'capture'];
    const mend = 'add "ask": "How far did X travel?" to "t"';
    report(at, { code: 'no-question', message: 'this test uses "answer", but it asks no question', mend });
  }
  if (expect.stats && (t.repeat ?? 1) < FEWEST_SAMPLES) {
    const message = `"stats" needs at least ${FEWEST_SAMPLES} samples, and takes one from each repeat of a row`;
    report(['stats'], { code: 'too-few-samples', message, mend: 'add "repeat": 10 to "t"' });
  }
}

function refuseMisplacedAccept({ t, checks }: WrittenTest, body: Body, report: Report): void {
  for (const name of ['before', 'send', 'after'] as const) {
    const { lines } = body[name];
    const index = lines.findIndex((line) => acceptStepIn([line]));
    if (index >= 0 && (name !== 'send' || lines.length > 1))
      report(['t', name, index], { code: 'bad-step', message: ACCEPT_ALONE });
  }
  const own = (['ask', 'capture', 'snapshot', 'setup'] as const).filter((key) => t[key]).map((key) => ['t', key]);
  const [unused] = [...Object.keys(checks).map((key) => [key]), ...own];
  if (unused && acceptStepIn(body.send.lines))
    report(unused, {
      code: 'bad-step',
      message: `"accept" makes its own checks, so ${quote(unused.at(-1))} cannot be used in the same test`,
    });
}

function warnOfLostParts({ t, flawed }: WrittenTest, body: Body, stepChecks: boolean, report: Report): void {
  for (const name of ['before', 'after'] as const) {
    if (!t.setup || !t[name]?.length) continue;
    const message = `a setup step's "${name}" lines are never sent`;
    report(['t', name], { code: 'unused-by-setup', message, mend: 'move them into "send"' });
  }
  const { r, sr, er, prb, always, sequence, job, stats, duration, text, answer } = body.expect;
  const keyed = [r, sr, er, prb, always, sequence, job, stats].flat();
  const listsKeys = Array.isArray(er) || keyed.some((one) => isObject(one) && Object.keys(one).length > 0);
  const checks =
    listsKeys || [duration, text, answer].some((one) => one !== undefined) || t.snapshot || t.ask || t.capture;
  if (flawed) return;
  if (!t.send && (checks || t.after?.length)) {
    const message = `this test has no "send", so its ${checks ? 'checks are never made' : '"after" lines are never sent'}`;
    const mend = t.before ? 'rename "before" to "send", or remove what is never used' : 'add "send"';
    report(['t'], { code: 'no-send', message, mend });
  } else if (t.send && !t.setup && !checks && !stepChecks && !body.failReturnedEr) {
    const mend = 'add "r": {"status": 0} beside "t", or mark it "setup": true';
    report(['t'], { code: 'no-checks', message: 'this test checks nothing', mend });
  }
}
