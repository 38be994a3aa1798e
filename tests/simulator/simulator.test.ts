import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { UsageError } from '../../src/errors.js';
import { createSimulator, parseSimulatorSpec } from '../../src/simulator/index.js';
import { connect, manualClock } from './bench.js';

const BUILDS = [
  'g2core',
  'g2core,build=100.26',
  'g2core,build=101.06',
  'tinyg',
  'tinyg,build=440.20',
  'tinyg,build=449.01',
];

describe('the simulator port', () => {
  it.each([
    ['sim', { firmware: 'g2core' }],
    ['sim:tinyg', { firmware: 'tinyg' }],
    ['sim:defect=lost-step', { firmware: 'g2core', defect: 'lost-step' }],
    ['sim:tinyg,build=440.20,defect=lost-step', { firmware: 'tinyg', build: 440.2, defect: 'lost-step' }],
    [
      'sim:usb,xmin=-3,zmax=none,probe=-0.5',
      { firmware: 'g2core', usb: true, switches: { xMin: -3, zMax: null }, probe: -0.5 },
    ],
    ['sim:grblhal,uno,homing', { firmware: 'grblhal', uno: true, homing: true }],
    ['simulated', undefined],
    ['/dev/sim', undefined],
  ])('%s is read with its options', (spec, options) => {
    expect(parseSimulatorSpec(spec)).toEqual(options);
  });

  it.each([
    ['marlin', /firmware "marlin".*g2core, tinyg, grbl, grblhal/],
    ['tinyg,uno', /tinyg has no option "uno"/],
    ['grbl,build=1', /grbl build "1".*20190830\./],
    ['tinyg,speed=2', /option "speed=2".*build=NUMBER/],
    ['tinyg,xmin=left', /xmin takes millimetres or "none", not "left"/],
    ['tinyg,build=101.03', /tinyg build "101.03".*440.21, 440.20, 449.01/],
    ['g2core,defect=constructor', /defect "constructor".*lost-step/],
  ])('sim:%s is refused, with a list of the choices', async (spec, message) => {
    await expect(connect(spec)).rejects.toThrow(UsageError);
    await expect(connect(spec)).rejects.toThrow(message);
  });
});

describe.each(BUILDS)('the simulated %s', (spec) => {
  it('says that it is simulated', async () => {
    expect((await connect(spec)).get('id')).toMatch(/^SIM/);
  });

  it('lets a test inspect its real outputs, moves and resets', async () => {
    const board = await connect(spec);
    board.run('M7', 'G10 L2 P1 X10', 'G0 X25.4\nG0 X50.8', 'G0 Y1', 'G20');
    expect(board.truth()).toMatchObject({ mist: true, flood: false, movesBegun: 2, resets: 0 });
    expect(board.truth().workPosition.x).toBeCloseTo(2);
    board.run('\x18');
    expect(board.truth()).toMatchObject({ mist: false, movesBegun: 2, resets: 1 });
  });

  it('answers only from a timer, and keeps no timer when idle or disposed', async () => {
    const clock = manualClock();
    const simulator = createSimulator({ firmware: 'g2core', ...parseSimulatorSpec(`sim:${spec}`), clock });
    let chunks = 0;
    const receiver = { data: () => chunks++, lost() {} };
    const transport = await simulator.open(receiver);
    await expect(simulator.open(receiver)).rejects.toThrow('already open');
    transport.write(Buffer.from('G0 X1\n'));
    expect([chunks, simulator.inspect().atRest]).toEqual([0, false]);
    clock.advance(10_000);
    expect([chunks > 0, clock.timerCount()]).toEqual([true, 0]);
    transport.write(Buffer.from('G0 X9\n'));
    clock.advance(50);
    simulator.dispose();
    expect(clock.timerCount()).toBe(0);
  });

  it('keeps time although its timers fire late', async () => {
    const timeWith = async (lateness: number) => {
      const board = await connect(spec, manualClock(lateness));
      const start = board.clock.now();
      for (board.write('G2 I5 F600\n'); !board.truth().atRest; ) board.wait(1);
      return board.clock.now() - start;
    };
    expect((await timeWith(7)) - (await timeWith(0))).toBeLessThanOrEqual(8);
  });

  it('survives any input, and stays put once at rest', async () => {
    const number = fc.constantFrom('0', '1', '-2', '0.001', '7.5', '', '1e99');
    const word = fc.tuple(fc.constantFrom(...'XYZAIJKRPFSN'), number).map((parts) => parts.join(''));
    const code = fc.constantFrom(
      ...'G0 G1F900 G2F900 G3 G4P0.1 G10L2P1 G18 G20 G28 G28.2X0 G38.2F900Z-7 G55 G91 G92 M0 M2 M3 M8'.split(' '),
    );
    const gcode = fc
      .tuple(code, fc.array(word, { maxLength: 3 }))
      .map(([first, words]) => `${first} ${words.join(' ')}\n`);
    const key = fc.constantFrom(
      ...'x sr xvm xjm ct zl spde sv si jv ej qv gc gc2 defa clear alarm lim di1ac di5fn xsn __proto__ 1su $'.split(
        ' ',
      ),
    );
    const json = fc
      .tuple(key, fc.oneof(number, fc.constantFrom('n', 't', '"g0x1"', '{vm:n}', '{sr:t}')))
      .map(([k, v]) => `{${k}:${v}}\n`);
    const input = fc.oneof(
      gcode,
      gcode,
      json,
      fc.constantFrom(...'!~%\x04\n'),
      fc.string({ unit: 'binary-ascii', maxLength: 12 }),
    );
    const steps = fc.array(fc.tuple(input, fc.constantFrom(0, 5, 40, 300)), { maxLength: 25 });
    await fc.assert(
      fc.asyncProperty(steps, async (script) => {
        const board = await connect(spec);
        for (const [text, ms] of script) {
          expect(board.write(text, ms).raw).not.toMatch(/:(NaN|undefined)/);
          const { atRest, position } = board.truth();
          expect(Object.values(position).every(Number.isFinite)).toBe(true);
          if (!atRest || ms < 300) continue;
          expect(board.wait(3000).raw).not.toMatch(/"r":\{"(?!fv)/);
          expect(board.truth()).toMatchObject({ atRest, position });
        }
      }),
      { seed: 6, numRuns: 150 },
    );
  });
});
