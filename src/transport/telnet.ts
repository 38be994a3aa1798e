const [SE, SB, WILL, WONT, DO, DONT, IAC] = [240, 250, 251, 252, 253, 254, 255];
const [NUL, LF, CR] = [0, 10, 13];
const LONGEST_SUBNEGOTIATION = 256;

export const OPTION = { binary: 0, suppressGoAhead: 3, comPort: 44 };
const SUPPORTED = Object.values(OPTION);

/** Who an option applies to: what we send, or what the server sends. */
type Side = 'ours' | 'theirs';
const VERBS = { ours: { yes: WILL, no: WONT }, theirs: { yes: DO, no: DONT } };

export interface TelnetEvents {
  /** Bytes for the server. */
  send(bytes: Buffer): void;
  /** The server agreed to one of our options, or refused it. */
  answered(option: number, agreed: boolean): void;
  subnegotiation(option: number, payload: Buffer): void;
}

/** The client's side of Telnet (RFC 854 to 856), with no input or output of its own. */
export function telnetClient(events: TelnetEvents) {
  const options = { ours: new Map<number, 'asked' | 'on'>(), theirs: new Map<number, 'asked' | 'on'>() };
  let command: number[] = [];
  let subnegotiation: number[] | undefined;
  let afterCr = false;

  // Only a request that changes an option is answered. Otherwise the two ends would acknowledge each other for ever.
  function negotiate(verb: number, option: number): void {
    const side = verb === DO || verb === DONT ? 'ours' : 'theirs';
    const wanted = verb === DO || verb === WILL;
    const agreed = wanted && SUPPORTED.includes(option);
    const before = options[side].get(option);
    if (agreed) options[side].set(option, 'on');
    else options[side].delete(option);
    if (before === (wanted ? undefined : 'on')) events.send(Buffer.of(IAC, VERBS[side][agreed ? 'yes' : 'no'], option));
    if (side === 'ours') events.answered(option, agreed);
  }

  /** Takes one byte of the stream, and says whether it is a literal one rather than part of a command. */
  function isLiteral(byte: number): boolean {
    if (command.length === 0 && byte !== IAC) return true;
    command.push(byte);
    const [, verb, option] = command;
    if (verb === undefined || (verb >= WILL && verb <= DONT && option === undefined)) return false;
    command = [];
    if (option !== undefined) negotiate(verb, option);
    else if (verb === SB) subnegotiation = [];
    else if (verb === SE) {
      const [subject, ...payload] = subnegotiation ?? [];
      subnegotiation = undefined;
      if (subject !== undefined) events.subnegotiation(subject, Buffer.from(payload));
    }
    return verb === IAC;
  }

  return {
    request(side: Side, option: number): void {
      if (options[side].has(option)) return;
      options[side].set(option, 'asked');
      events.send(Buffer.of(IAC, VERBS[side].yes, option));
    },

    subnegotiate(option: number, payload: number[]): void {
      events.send(Buffer.from([IAC, SB, option, ...payload.flatMap(escapeIac), IAC, SE]));
    },

    /** Outside binary mode, a CR that no LF follows travels as CR NUL. */
    encode(data: Buffer): Buffer {
      const padded = options.ours.get(OPTION.binary) !== 'on';
      const bytes = [...data].flatMap((byte, at) =>
        padded && byte === CR && data[at + 1] !== LF ? [CR, NUL] : escapeIac(byte),
      );
      return Buffer.from(bytes);
    },

    /** Acts on the commands in a chunk, which may end anywhere, and returns its data. */
    decode(chunk: Buffer): Buffer {
      const data: number[] = [];
      for (const byte of chunk) {
        if (!isLiteral(byte)) continue;
        if (subnegotiation) {
          if (subnegotiation.length < LONGEST_SUBNEGOTIATION) subnegotiation.push(byte);
          continue;
        }
        if (!(afterCr && byte === NUL)) data.push(byte);
        afterCr = byte === CR && options.theirs.get(OPTION.binary) !== 'on';
      }
      return Buffer.from(data);
    },
  };
}

function escapeIac(byte: number): number[] {
  return byte === IAC ? [IAC, IAC] : [byte];
}
