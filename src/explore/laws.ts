/** What kind of thing went wrong. Two symptoms of one kind may well be one bug. */
export type Kind = 'alive' | 'status' | 'exception' | 'position' | 'path' | 'time' | 'state' | 'value' | 'text';

interface Law {
  kind: Kind;
  /** What a finding's label says when the law is broken. */
  broken: string;
  /** The verdict can depend on the moment at which a report came, so it is confirmed more often. */
  isTimed?: boolean;
}

/** What holds for every firmware, gravest first. The features say what each law expects of their lines. */
export const LAWS = {
  alive: { kind: 'alive', broken: 'The firmware crashes, hangs or restarts', isTimed: true },
  room: { kind: 'position', broken: 'The machine leaves its room' },
  replies: { kind: 'status', broken: 'A line does not get exactly one well-formed reply', isTimed: true },
  accepted: { kind: 'status', broken: 'A valid line is refused' },
  refused: { kind: 'status', broken: 'An invalid line is accepted' },
  locked: { kind: 'status', broken: 'An alarm does not lock the machine' },
  quiet: { kind: 'exception', broken: 'Valid lines raise an exception' },
  finalReport: { kind: 'state', broken: 'The end of a move is never reported', isTimed: true },
  held: { kind: 'state', broken: 'A hold does not hold the machine', isTimed: true },
  jump: { kind: 'position', broken: 'The position of a held machine jumps', isTimed: true },
  endPoint: { kind: 'position', broken: 'The machine ends in the wrong place' },
  workPosition: { kind: 'position', broken: 'The work position is wrong' },
  offset: { kind: 'position', broken: 'The work offset is reported wrongly' },
  inBounds: { kind: 'path', broken: 'The machine strays from the programmed path' },
  path: { kind: 'path', broken: 'The machine does not take the programmed path at the programmed feed', isTimed: true },
  speed: { kind: 'time', broken: 'The machine runs faster than programmed' },
  tooSoon: { kind: 'time', broken: 'The program ends too soon', isTimed: true },
  tooLate: { kind: 'time', broken: 'The program takes too long', isTimed: true },
  atRest: { kind: 'state', broken: 'The machine comes to rest in the wrong state' },
  modes: { kind: 'state', broken: 'A mode or a word is not reported as programmed' },
  outputs: { kind: 'state', broken: 'The spindle or the coolant is not as programmed' },
  readBack: { kind: 'value', broken: 'A setting does not read back as it was written' },
  untouched: { kind: 'value', broken: 'A setting changes though nothing wrote it' },
} satisfies Record<string, Law>;

export type LawName = keyof typeof LAWS;

export const lawNamed = (name: LawName): Law => LAWS[name];
