import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OPTION, telnetClient } from '../../src/transport/telnet.js';

const BINARY = 'fffd00fffb00';
const bytes = (hex) => Buffer.from(hex, 'hex');

function client(opening = '') {
  const log = [];
  const telnet = telnetClient({
    send: (sent) => log.push(sent.toString('hex')),
    answered() {},
    subnegotiation: (option, payload) => log.push(`${option}:${payload.toString('hex')}`),
  });
  telnet.decode(bytes(opening));
  log.length = 0;
  return { telnet, log };
}

test.for([
  ['a doubled IAC', '41ffff42', '41ff42', []],
  ['other commands', '41fff1fff942', '4142', []],
  ['CR NUL', '0d000d0a0d0000', '0d0d0a0d00', []],
  ['CR NUL in binary mode', 'fffb000d00', '0d00', ['fffd00']],
  ['echo and unknown options', 'fffb01fffd18fffdff', '', ['fffe01', 'fffc18', 'fffcff']],
  ['a repeated offer', 'fffb03fffb03', '', ['fffd03']],
  ['a refusal of an option that is already off', 'fffc01fffe00', '', []],
  ['the end of binary mode', 'fffb00fffc000d00', '0d', ['fffd00', 'fffe00']],
  ['a subnegotiation', '41fffa2c65fffff0fff042', '4142', ['44:65fff0']],
])('the Telnet client handles %s wherever the input is split', ([, stream, data, answers]) => {
  for (let cut = 0; cut <= stream.length; cut += 2) {
    const { telnet, log } = client();
    const parts = [stream.slice(0, cut), stream.slice(cut)].map((part) => telnet.decode(bytes(part)));
    expect([Buffer.concat(parts).toString('hex'), log]).toEqual([data, answers]);
  }
});

test("the Telnet client requests an option once, and does not reply to the server's answer", () => {
  const { telnet, log } = client();
  telnet.request('ours', OPTION.binary);
  telnet.request('ours', OPTION.binary);
  telnet.request('theirs', OPTION.binary);
  telnet.decode(bytes('fffd00fffc00'));
  expect(log).toEqual(['fffb00', 'fffd00']);
});

test('the Telnet client always escapes IAC, and escapes a bare CR outside binary mode', () => {
  const data = bytes('ff0d0a0d410d');
  expect(client().telnet.encode(data).toString('hex')).toBe('ffff0d0a0d00410d00');
  expect(client(BINARY).telnet.encode(data).toString('hex')).toBe('ffff0d0a0d410d');
});

test('any data survives Telnet encoding and decoding, a byte at a time, in either mode', () => {
  const writes = fc.array(fc.array(fc.constantFrom(0, 10, 13, 65, 240, 250, 251, 255)));
  const property = fc.property(writes, fc.constantFrom('', BINARY), (chunks, opening) => {
    const { telnet } = client(opening);
    const wire = chunks.flatMap((chunk) => [...telnet.encode(Buffer.from(chunk))]);
    expect(wire.flatMap((byte) => [...telnet.decode(Buffer.of(byte))])).toEqual(chunks.flat());
  });
  fc.assert(property, { seed: 2217 });
});
