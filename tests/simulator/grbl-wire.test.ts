import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

const BANNER = "Grbl 1.1h ['$' for help]";
const UNLOCK = "[MSG:'$H'|'$X' to unlock]";

describe.each(['grbl', 'grblhal'])('the simulated %s', (firmware) => {
  const either = (onGrbl, onHal) => (firmware === 'grbl' ? onGrbl : onHal);

  it('says nothing on opening, and has a name that starts with SIM until it is given another', async () => {
    const board = await connect(firmware);
    expect(board.wait(2000).raw).toBe('');
    expect(board.run('$I').lines[0]).toBe(either('[VER:1.1h.20190830:SIM-GRBL]', '[VER:1.1f.20260817:SIM-GRBLHAL]'));
    expect(board.run('$I=bench 1', '$I').lines[1]).toMatch(either(/:BENCH1\]/, /:bench 1\]/));
  });

  it('as an Uno reads no input for 1.5 s after each open, and keeps only what is stored', async () => {
    const board = await connect(`${firmware},uno`);
    expect(board.write('$G\n', 1490).raw).toBe('');
    expect(board.wait(100).raw).toMatch(/^\r\nGrbl.*help\]\r\n$/);
    board.run('$110=600', 'M8 G0 X2');
    await board.reopen();
    board.wait(1600);
    expect(board.truth()).toMatchObject({ position: { x: 0 }, physical: { x: 2 }, flood: false, resets: 2 });
    expect(board.run('$$').lines).toContain('$110=600.000');
  });

  it('complains of a blank EEPROM once', async () => {
    const board = await connect(`${firmware},blank`);
    expect(board.wait(3000).raw).toMatch(either(/^error:7\r\n\$0=10.*help\]\r\n>:error:7/s, /^error:7\r\n\r\nGrblHAL/));
    await board.reopen();
    expect(board.wait(3000).raw).not.toContain('error');
  });

  it.each([
    ['G5.9', 20, 20],
    ['G1.5', 23, 23],
    ['{fb:n}', 1, 1],
    ['G0 X', 2, 2],
    ['G1 X1', 22, 22],
    ['G0 G1 X1', 24, 24],
    ['G20 G21', 21, 21],
    ['G0 X1 X2', 25, 25],
    ['G4', 28, 28],
    ['G2 X10 R1 F100', 34, 34],
    ['G2 X10 I1 F100', 33, 33],
    ['G0 A1', 20, 36],
    ['G10 L2 P9 X1', 29, 0],
    ['M7', 20, 0],
    ['%', 1, 0],
    [`G4P${'0'.repeat(77)}`, 11, 0],
    ['$110', 3, 0],
    ['$0=1', 6, 52],
    ['$110=-1', 4, 4],
    ['$999=1', 3, 53],
    ['$20=1', 10, 10],
    ['$nope', 2, 3],
    ['$H', 5, 5],
    ['$SLP', 0, 3],
    ['$J=G1 X1 F100', 16, 16],
  ])('answers %s as the firmware does', async (line, ...errors) => {
    const error = either(...errors);
    expect((await connect(firmware)).run(line).lines).toContain(error ? `error:${error}` : 'ok');
  });

  it('repeats an error for later lines on grblHAL, until an empty line', async () => {
    const board = await connect(firmware);
    expect(board.run('G5.9', 'G0 X1', '', 'G21').lines).toEqual(['error:20', either('ok', 'error:20'), 'ok', 'ok']);
    expect(board.truth().position.x).toBe(either(1, 0));
  });

  it('gives CR LF two replies on Grbl, and on grblHAL only after an error', async () => {
    const board = await connect(firmware);
    expect(board.write('G21\r\n', 5).lines).toEqual(either(['ok', 'ok'], ['ok']));
    expect(board.write('G5.9\r\n', 5).lines).toEqual(['error:20', 'ok']);
  });

  it('acts on real-time bytes inside a comment', async () => {
    const board = await connect(firmware);
    expect(board.write('(stop!)\n', 100).raw).toBe('');
    expect(board.status()).toMatch(/^<Hold:0/);
    expect(board.write('~', 5).lines).toContain('ok');
    expect(board.write('(\xc3\x84)\n', 5).lines).toEqual(['[MSG:Check Door]']);
  });

  it('loses what does not fit its buffer, and still answers ?', async () => {
    const board = await connect(firmware);
    board.write(`G4 P1\n${'\n'.repeat(1100)}`, 200);
    expect(board.status(51)).toMatch(/^<Idle/);
    expect(board.wait(1000).lines).toHaveLength(1 + either(128, 1023));
    expect(board.truth().bytesLost).toBe(1100 - either(128, 1023));
  });

  it('reads no input while it saves: Grbl before its ok, and grblHAL after its ok', async () => {
    const board = await connect(firmware);
    let waited = 1;
    for (let heard = board.write('$110=1234.5\n', 1); !heard.raw; heard = board.wait(1)) waited++;
    expect(waited > 10).toBe(either(true, false));
    board.run('$111=2345.6');
    expect(board.truth().bytesLost > 0).toBe(either(false, true));
  });

  it('loses the bytes after a line that saves, unless nothing changed', async () => {
    const board = await connect(firmware);
    board.run('$110=500\nG21 (a comment)');
    expect(board.truth().bytesLost).toBe(0);
    board.run('$110=600\nG21 (a comment)');
    expect(board.truth().bytesLost).toBeGreaterThan(0);
  });

  it('follows $10 and $13 in its reports', async () => {
    const board = await connect(`${firmware},xmax=none`);
    board.run('G0 X25.4', 'G92 X0', '$10=2');
    expect(board.status()).toMatch(
      either(/WPos:0.000,.*Bf:15,128\|FS:0,0\|WCO:25.400/, /WPos:0.000,.*Bf:100,1023\|A:/),
    );
    board.run('$10=1', '$13=1');
    expect(board.status()).toBe(`<Idle|MPos:1.0000,0.0000,0.0000${either('|FS:0.0,0|WCO:1.0000,0.0000,0.0000', '')}>`);
  });

  it('sends WCO and Ov with every tenth report at rest, never together, and WCO after a change', async () => {
    const board = await connect(firmware);
    const reports = Array.from({ length: 22 }, () => board.status());
    const having = (field) => reports.flatMap((report, index) => (report.includes(field) ? index : []));
    expect([having('WCO'), having('Ov')]).toEqual(
      either(
        [
          [0, 10, 20],
          [1, 11, 21],
        ],
        [
          [1, 11, 21],
          [0, 10, 20],
        ],
      ),
    );
    board.run('G43.1 Z2');
    expect(board.status()).toContain('WCO:0.000,0.000,2.000');
  });

  it('keeps stored offsets over a reset, and runs its startup lines', async () => {
    const board = await connect(firmware);
    board.run('G10 L2 P2 X5', 'G92 Y1', '$N0=G20 G55', 'G21 G54');
    expect(board.write('\x18', 100).lines.at(-1)).toBe('>G20G55:ok');
    expect(board.run('$G').raw).toMatch(/G55 .*G20/);
    expect(board.run('$#').raw).toMatch(either(/G55:5.000.*G92:0.000,0.000/s, /G55:5.000.*G92:0.000,-1.000/s));
    expect(board.run('$RST=*').lines).toEqual(['[MSG:Restoring defaults]', 'ok', expect.stringMatching(/^Grbl/)]);
    expect(board.run('$#', '$N').raw).toMatch(/G55:0.000.*\$N0=\r/s);
  });

  it('moves nothing in check mode, and resets on leaving it', async () => {
    const board = await connect(firmware);
    expect(board.run('$C', 'M3 S9 G0 X9', 'G4 P9', 'G1 X1').lines.at(-1)).toBe('error:22');
    expect(board.truth()).toMatchObject({ movesBegun: 0, spindle: false });
    expect(board.run('$C').raw).toMatch(/Disabled.*ok.*help/s);
  });

  it('sleeps with its outputs off until a reset', async () => {
    const board = await connect(firmware);
    expect(board.run('$62=1', '', 'M8', '$SLP').lines.slice(-2)).toEqual(['ok', '[MSG:Sleeping]']);
    expect(board.run('G21').lines).toEqual(either([], ['error:9']));
    expect([board.status().slice(0, 6), board.truth().flood]).toEqual(['<Sleep', false]);
    expect(board.write('\x18', 100).lines.at(-1)).toBe(UNLOCK);
  });

  it('survives any input, and stays put once at rest', async () => {
    const number = fc.constantFrom('0', '1', '-2', '0.001', '7.5', '', '9'.repeat(45));
    const word = fc.tuple(fc.constantFrom(...'XYZIJRFSN'), number).map((parts) => parts.join(''));
    const codes = 'G0 G1F900 G2F900 G3 G4P0.1 G10L2P1 G18 G20 G28 G38.2F900Z-7 G55 G91 G92 G93 M0 M2 M3 M6T1 $J=F900';
    const gcode = fc
      .tuple(fc.constantFrom(...codes.split(' ')), fc.array(word, { maxLength: 3 }))
      .map(([code, words]) => `${code} ${words.join(' ')}\n`);
    const setting = fc
      .tuple(fc.constantFrom(1, 5, 10, 11, 12, 13, 20, 21, 22, 25, 27, 30, 100, 110, 120, 130), number)
      .map(([id, value]) => `$${id}=${value}\n`);
    const command = fc.constantFrom(...'$ # G X C H SLP RST=* N0=G0X1'.split(' ')).map((name) => `$${name}\n`);
    const signal = fc.constantFrom(...'??!~\x18\x19\x84\x85\x87\x91\x92\x97\x9e\xa0\n');
    const input = fc.oneof(gcode, gcode, setting, command, signal, signal, fc.string({ unit: 'binary-ascii' }));
    const steps = fc.array(fc.tuple(input, fc.constantFrom(0, 5, 40, 700)), { maxLength: 25, size: 'max' });
    await fc.assert(
      fc.asyncProperty(steps, async (script) => {
        const board = await connect(firmware);
        for (const [text, ms] of script) {
          expect(board.write(text, ms).raw).not.toMatch(/NaN|undefined|Infinity/);
          const { atRest, position } = board.truth();
          expect(Object.values(position).every(Number.isFinite)).toBe(true);
          if (!atRest) continue;
          expect(board.wait(3000).raw).toBe('');
          expect(board.truth()).toMatchObject({ atRest, position, moving: false });
        }
      }),
      { seed: 6, numRuns: 100 },
    );
  });
});

describe('the simulated Grbl', () => {
  it('lets a whole number that is too large wrap around', async () => {
    expect((await connect('grbl')).run('$26=300', '$$').lines).toContain('$26=44');
  });

  it('says ok to the line that a reset cuts short', async () => {
    const board = await connect('grbl');
    board.write('G4 P5\n', 100);
    expect(board.write('\x18', 100).lines).toEqual(['ok', BANNER]);
  });

  it('shows A: only together with Ov, and treats M3 S0 as off', async () => {
    const board = await connect('grbl');
    board.status();
    expect(board.run('M4 S2000 M8') && board.status()).toMatch(/FS:0,1000\|Ov:100,100,100\|A:CF>/);
    expect(board.status()).toMatch(/FS:0,1000>/);
    expect(board.run('S0') && board.status()).toMatch(/A:F>/);
  });
});

describe('the simulated grblHAL', () => {
  it('empties its buffer on a jog cancel', async () => {
    const board = await connect('grblhal');
    expect(board.write('!G0 X1\n\x85~', 100).lines).toEqual(['[MSG:]']);
  });

  it('waits in Tool after M6', async () => {
    const board = await connect('grblhal');
    expect(board.run('T2 M6', '$G').lines).toEqual(['ok']);
    expect(board.status()).toMatch(/^<Tool/);
    expect(board.write('~', 5).raw).toMatch(/<Idle.*T:2.*GC:.* T2 /s);
  });

  it('sends reports by itself after a power-up with $481', async () => {
    const board = await connect('grblhal,uno');
    board.wait(1600);
    expect(board.run('$481=200').lines).toEqual(['ok']);
    await board.reopen();
    expect(board.wait(2550).raw.match(/<Idle/g)).toHaveLength(5);
  });

  it('names what is not simulated', async () => {
    expect((await connect('grblhal')).run('G81 Z-1 R1 F9').lines).toEqual(['[MSG:not simulated: G81]', 'error:20']);
  });
});
