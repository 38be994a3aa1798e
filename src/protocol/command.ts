/** What a line will make the board do, as far as its text tells. */
export interface Command {
  /** Lower case, without spaces and quotes. */
  compact: string;
  isGcode: boolean;
  /** How many persistent values it may write. */
  settings: number;
  restoresDefaults: boolean;
  dwellMs: number;
  moves: boolean;
  /** An arc, homing, probing or a wait, during which the board reads no further line. */
  occupies: boolean;
  /** M0, M1, M2, M30 or M60. */
  stopsProgram: boolean;
  spinsUp: boolean;
  /** G10, which TinyG saves some time after it has run. */
  setsOffsets: boolean;
  lineNumber?: number;
}

const VALUES = /:(?!n(?:ull)?[,}]|[{,}])/g;

export function readCommand(text: string): Command {
  const compact = text.toLowerCase().replace(/[\s"]/g, '');
  const wrapped = /^\{gc2?:(.*)\}/.exec(compact)?.[1];
  const isGcode = wrapped !== undefined || !/^[{$?h]/.test(compact);
  const block = isGcode ? (wrapped ?? compact).replace(/\([^)]*\)?|;.*|^\/.*/g, '') : '';
  const words = [...block.matchAll(/([a-z])([-+]?[\d.]+)/g)].map(([, letter, value]) => ({
    letter,
    value: Number(value),
  }));
  const has = (letters: string, ...values: number[]) =>
    words.some(({ letter = '', value }) => letters.includes(letter) && (values.length === 0 || values.includes(value)));
  const number = (wanted: string) => words.findLast(({ letter }) => letter === wanted)?.value;
  const startsCycle = /^[{$](home|test|jog\w)[:=](?!n)/.test(compact);

  return {
    compact,
    isGcode,
    settings: isGcode ? 0 : (compact.match(compact.startsWith('{') ? VALUES : /=/)?.length ?? 0),
    restoresDefaults: /[{,$]defa[:=](t|0*[1-9])/.test(compact),
    dwellMs: has('g', 4) ? Math.max(0, 1000 * (number('p') || 0)) : 0,
    moves: startsCycle || has('g', 28, 30) || (has('xyzabcuvwijkr') && !has('g', 10, 92, 28.3)),
    occupies: startsCycle || has('ijkr') || has('g', 28.2, 28.4, 38.2, 38.3, 38.4, 38.5) || has('m', 101, 400),
    stopsProgram: has('m', 0, 1, 2, 30, 60),
    spinsUp: has('m', 3, 4) || has('s'),
    setsOffsets: has('g', 10),
    lineNumber: number('n'),
  };
}

/** The whole number that a line gives to a setting, with true and false as 1 and 0. */
export function assigned({ compact }: Command, key: string): number | undefined {
  const value = new RegExp(`(?:^\\$|[{,])${key}[:=](\\d+|t|f)`).exec(compact)?.[1];
  return value === undefined ? undefined : value === 't' ? 1 : value === 'f' ? 0 : Number(value);
}

/** Names that act, print or reset something when they are read, or that answer with several replies. */
const NOT_READ_ONLY =
  /^(alarm|panic|shutd|clear|clr|er|defa|boot|flash|test|help|h|home|qf|qi|qo|me|md|jog.|gc2?|[mqo]|d[io])$/;

export function isSafeToRead(key: string): boolean {
  return /^[a-z0-9]{1,6}$/.test(key) && !NOT_READ_ONLY.test(key);
}

export function query(keys: string[]): string {
  return `{${keys.map((key) => `${key}:n`).join(',')}}`;
}
