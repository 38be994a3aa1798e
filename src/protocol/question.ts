// The questions that the operator can be asked, and their answers.

/** What the operator is asked: a yes or no, a measurement, or to do something. */
export interface Question {
  text: string;
  kind: 'yes-no' | 'number' | 'step';
}

/** For a `step`, true means that it is done, and false that it cannot be done. */
export type Answer = boolean | number;

/** Reads a typed measurement, with a decimal point or comma. Undefined for anything else, units included. */
export function parseNumber(typed: string): number | undefined {
  const text = typed.trim().replace('−', '-').replace(',', '.');
  const number = /^[-+]?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : Number.NaN;
  return Number.isFinite(number) ? number + 0 : undefined;
}
