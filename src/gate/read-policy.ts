import { z } from 'zod';
import { UsageError } from '../errors.js';
import { printable } from '../printable.js';
import { sayMissing } from '../record/read.js';
import { didYouMean } from '../suite/did-you-mean.js';
import { positionOf, readSource } from '../suite/text/decode.js';
import type { Path } from '../suite/text/diagnostic.js';
import { offsetOf, outline, parseObject } from '../suite/text/parse-object.js';
import { split } from '../suite/text/split.js';
import { type Policy, policySchema } from './policy.js';

interface Mistake {
  offset: number;
  message: string;
  mend?: string;
}

/**
 * Throws a UsageError with the line and column of every mistake, because a misread policy could let a bad build
 * through.
 */
export function readPolicy(path: string): Policy {
  const source = readSource(path);
  if ('code' in source) throw new UsageError(`the policy ${source.message}`);
  const refuse = (mistakes: Mistake[], start = 0) => {
    const lines = mistakes.map(({ offset, message, mend }) => {
      const { line, column } = positionOf({ source, offset: start + offset });
      return `${path}:${line}:${column}: ${message}${mend ? `; ${mend}` : ''}`;
    });
    return new UsageError(lines.map(printable).join('\n'));
  };
  if (source.garbledAt !== undefined) {
    throw refuse([{ offset: source.garbledAt, message: 'this text is in an unknown code page; save it as UTF-8' }]);
  }
  const [object, extra] = [...split(source.text)].filter(({ kind }) => kind !== 'comment');
  const oneObject = 'a policy is one object, such as { builds: { g2core: 101.03 } }';
  if (object?.kind !== 'object') throw refuse([{ offset: object?.offset ?? 0, message: oneObject }]);
  const parsed = parseObject(object.text);
  if ('problem' in parsed) throw refuse([parsed.problem], object.offset);
  if (extra) throw refuse([{ offset: extra.offset, message: `${oneObject}, with nothing after it` }]);

  const mistakes: Mistake[] = [];
  const keys = outline(object.text, (duplicate) => mistakes.push({ ...duplicate, message: 'this key is given twice' }));
  const { data, error } = policySchema.safeParse(parsed.value, { error: wording });
  for (const { at, message, mend } of error?.issues.flatMap(explain) ?? []) {
    mistakes.push({ offset: offsetOf(keys, at), message: `${z.core.toDotPath(at)}: ${message}`, mend });
  }
  if (data && mistakes.length === 0) return data;
  throw refuse(
    mistakes.toSorted((a, b) => a.offset - b.offset),
    object.offset,
  );
}

/** The message for unknown keys is the list of the known ones, from which `explain` picks. */
const wording: z.core.$ZodErrorMap = (issue) =>
  issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject
    ? Object.keys(issue.inst.shape).join(', ')
    : sayMissing(issue);

const TYPE_NAMES: Record<string, string> = {
  array: 'a list',
  object: 'an object',
  record: 'an object',
  boolean: 'true or false',
  int: 'a whole number',
};

function explain(issue: z.core.$ZodIssue): { at: Path; message: string; mend?: string }[] {
  const at = issue.path as Path;
  // Zod's own words are "Invalid input: expected string, received null".
  if (issue.code === 'invalid_type' && issue.message.startsWith('Invalid input'))
    return [{ at, message: `must be ${TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`}` }];
  if (issue.code !== 'unrecognized_keys') return [{ at, message: issue.message }];
  const known = issue.message.split(', ');
  return issue.keys.map((key) => ({
    at: [...at, key],
    message: 'unknown key',
    mend: didYouMean(key, known) ?? `the keys here are ${issue.message}`,
  }));
}
