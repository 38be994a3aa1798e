import { withoutNoise } from '../../analysis/rounding.js';

const MOST_TOKENS = 500;
const NAME = /[A-Za-z_][\w-]*/y;
const NUMBER_OR_SIGN = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\S/iy;

export const isName = (token: string) => /^[A-Za-z_]/.test(token);

/** A name may hold a hyphen. In `top-1` it is a minus sign only if `top` is a variable and `top-1` is none. */
export function tokensOf(text: string, isVariable: (name: string) => boolean = () => false): string[] {
  const tokens: string[] = [];
  for (let at = 0; at < text.length && tokens.length <= MOST_TOKENS; ) {
    NAME.lastIndex = NUMBER_OR_SIGN.lastIndex = at;
    const name = NAME.exec(text)?.[0];
    const token = name === undefined ? NUMBER_OR_SIGN.exec(text)?.[0] : (longestVariable(name, isVariable) ?? name);
    if (token !== undefined) tokens.push(token);
    at += token?.length ?? 1;
  }
  return tokens;
}

function longestVariable(name: string, isVariable: (name: string) => boolean): string | undefined {
  let end = name.length;
  while (end > 0 && !isVariable(name.slice(0, end))) end = name.lastIndexOf('-', end - 1);
  return end > 0 ? name.slice(0, end) : undefined;
}

class Fault extends Error {}

/** Works out + - * / and brackets. A name stands for a number that is not known yet, and makes the value NaN. */
export function calculate(tokens: string[]): { value: number } | { fault: string } {
  let at = 0;
  const take = (...signs: string[]) => (signs.includes(tokens[at] ?? '') ? tokens[at++] : undefined);
  const unexpected = (wanted: string) =>
    new Fault(
      tokens[at] === ','
        ? 'it has a comma. Write numbers with a decimal point'
        : `${wanted} is missing ${at < tokens.length ? `before ${JSON.stringify(tokens[at])}` : 'at its end'}`,
    );
  const bounded = (value: number) => {
    if (Math.abs(value) === Infinity) throw new Fault('it is too large');
    return value;
  };

  function operand(): number {
    const sign = take('+', '-');
    if (sign) return sign === '-' ? -operand() : operand();
    if (take('(')) {
      const value = sum();
      if (!take(')')) throw unexpected('")"');
      return value;
    }
    if (!/^\.?\w/.test(tokens[at] ?? '')) throw unexpected('a number or a name');
    const token = tokens[at++] ?? '';
    return isName(token) ? Number.NaN : bounded(Number(token));
  }

  function product(): number {
    let value = operand();
    for (let sign = take('*', '/'); sign; sign = take('*', '/')) {
      const other = operand();
      if (sign === '/' && other === 0) throw new Fault('it divides by zero');
      value = bounded(sign === '*' ? value * other : value / other);
    }
    return value;
  }

  function sum(): number {
    let value = product();
    for (let sign = take('+', '-'); sign; sign = take('+', '-')) {
      const other = sign === '+' ? product() : -product();
      // Otherwise 0.1 + 0.2 - 0.3 would be something to divide by.
      const cancels = Math.abs(value + other) <= 4 * Number.EPSILON * Math.abs(value);
      value = cancels ? 0 : bounded(value + other);
    }
    return value;
  }

  try {
    if (tokens.length > MOST_TOKENS) throw new Fault(`it has more than ${MOST_TOKENS} numbers, names and operators`);
    const value = sum();
    if (at < tokens.length) throw unexpected('one of + - * /');
    return { value: withoutNoise(value) };
  } catch (error) {
    if (error instanceof Fault) return { fault: error.message };
    throw error;
  }
}
