// Recognises firmwares that test-master cannot drive, such as Marlin, so that the error message can name them.

export interface Stranger {
  /** Matches a line that this firmware sends in answer to our greeting. */
  sign: RegExp;
  /** What to call it until it has given its name. */
  guess: string;
  /** A line that asks for its name. Absent if it is busy, because one more line could fill its queue. */
  question?: string;
}

export const OLD_GRBL: Stranger = {
  sign: /^Grbl (0\.\d|1\.0)|^<[A-Z][a-z]+,(MPos|WPos):/,
  guess: 'a Grbl older than 1.1',
  question: '$I',
};

/**
 * A board that answers `ok` even to the greeting, which every firmware that we drive would refuse or answer in JSON.
 */
export const AGREES_TO_ALL: Stranger = {
  sign: /^ok\b/,
  guess: 'a firmware that answers ok to any line',
  question: 'M115',
};

const STRANGERS: Stranger[] = [
  OLD_GRBL,
  { sign: /^Smoothie|^error:Unsupported command/, guess: 'Smoothieware', question: 'M115' },
  { sign: /^error: ?[A-Za-z]/, guess: 'a Grbl older than 1.1, or one that gives errors in words', question: '$I' },
  { sign: /^(echo:)?busy: |^T\d?: ?-?[\d.]+ /, guess: 'Marlin or a similar printer firmware, and is busy' },
  { sign: /^echo:|^Marlin\b/, guess: 'Marlin or a similar printer firmware', question: 'M115' },
  { sign: /^\/\/ (Unknown command|Klipper)/, guess: 'Klipper', question: 'M115' },
  { sign: /^(Error:|Unknown command|FIRMWARE_NAME:|wait$)/, guess: 'a printer firmware', question: 'M115' },
];

export const strangerIn = (text: string): Stranger | undefined => STRANGERS.find(({ sign }) => sign.test(text));

/** The name that this line gives, such as `Marlin 2.1.2` or `Grbl 0.9j`. */
export function nameIn(text: string): string | undefined {
  const printer = /FIRMWARE_NAME: ?(.+?)(?=,| \(| [A-Z_]+:|$)/.exec(text)?.[1] ?? /^Marlin \S+/.exec(text)?.[0];
  const version = /^(?:Grbl |\[(?:VER:)?)(\d\.\d[a-z]?)\b/.exec(text)?.[1];
  return printer?.slice(0, 60) ?? (version && `Grbl ${version}`);
}
