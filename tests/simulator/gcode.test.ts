import { describe, expect, it } from 'vitest';
import { type Bench, connect } from './bench.js';

/** The physical position every 5 ms until the machine is at rest. */
function path(board: Bench, line: string) {
  const points = [];
  for (board.write(`${line}\n`); !board.truth().atRest; board.wait(5)) points.push(board.truth().position);
  return points;
}

describe.each(['g2core', 'tinyg'])('the simulated %s', (firmware) => {
  it.each([
    [['G0 X3 Y4 Z-1'], { posx: 3, posy: 4, posz: -1, momo: 0, stat: 3 }],
    [['G91', 'G1 F600 X1', 'X2'], { posx: 3, dist: 1, feed: 600 }],
    [['G20', 'G0 X0.5'], { posx: 0.5, mpox: 12.7, unit: 0 }],
    [['{xtm:254}', 'G20'], { xtm: 10 }],
    [['G20', '{xtm:2}', 'G21'], { xtm: 50.8 }],
    [['G10 L2 P3 X5', 'G56', 'G0 X1'], { posx: 1, mpox: 6, ofsx: 5, g56x: 5, coor: 3 }],
    [['G10 L2 P1 X5', 'G53 G0 X1'], { posx: -4, mpox: 1 }],
    [['G0 X2', 'G92 X10', 'G0 X11'], { posx: 11, mpox: 3, g92x: -8 }],
    [['G92 X10', 'G92.2'], { posx: 0, g92x: -10 }],
    [['G92 X10', 'G92.2', 'G92.3'], { posx: 10 }],
    [['G92 X10', 'G92.1', 'G92.3'], { posx: 0 }],
    [['G0 X2', 'G28.1', 'G0 X4', 'G30.1', 'G28 Y1'], { posx: 2, posy: 0, g30x: 4 }],
    [['G28.3 X7', 'G0 X8'], { mpox: 8, homx: 1, homy: 0 }],
    [['N42 G0 X1'], { line: 42 }],
    [['N42 G0 X1', 'N-1 G0 X2'], { line: 0 }],
    [['{yam:0}', 'G0 X1 Y1'], { posx: 1, posy: 0 }],
    [['{aam:3}', '{ara:10}', 'G0 A10'], { posa: expect.closeTo(57.296, 3) }],
    [['G18 G56 G91 G92 X1', 'M2'], { plan: 0, coor: 1, dist: 0, momo: 4, posx: 0, stat: 4 }],
    [['G2 X4 Y4 R4 F600'], { posx: 4, posy: 4, momo: 2 }],
    [['G3 I2 Z-1 P2 F600'], { posx: 0, posz: -1 }],
  ])('runs %j and then reports %j', async (lines, expected) => {
    const board = await connect(firmware);
    expect(board.run(...lines).statuses).toEqual(lines.map(() => 0));
    expect(board.read(...Object.keys(expected))).toEqual(expected);
  });

  it.each([
    ['G7', 131, 131],
    ['M77', 132, 132],
    ['G0 X', 102, 102],
    ['7', 101, 101],
    ['G1 X1', 142, 142],
    ['G38.2 Z-1', 142, 142],
    ['G10 L2 P7 X0', 161, 110],
    ['G2 X9 I1 F600', 154, 155],
    ['G2 X1 F600', 157, 155],
    ['G2 R5 F600', 156, 156],
    ['G2 X1 R0.01 F600', 158, 158],
    ['G2 X0 R5 F600', 159, 159],
    ['G2 X0 Y0 I3 F600', 0, 201],
  ])('answers %s with status %i (g2core) or %i (TinyG)', async (line, g2core, tinyg) => {
    expect((await connect(firmware)).run(line).statuses).toEqual([firmware === 'g2core' ? g2core : tinyg]);
  });

  it.each([
    ['G17 G2 X10 I5', 'y', 5],
    ['G17 G3 X10 I5', 'y', -5],
    ['G17 G2 X10 R5', 'y', 5],
    ['G19 G2 Y10 J5', 'z', 5],
    ['G18 G2 X10 I5', 'z', 5],
  ])('runs the arc %s out to %s = %i', async (line, axis, extreme) => {
    const reached = path(await connect(firmware), `${line} F600`).map((point) => point[axis] ?? 0);
    expect(Math.max(...reached) + Math.min(...reached)).toBeCloseTo(extreme, 1);
  });

  it('runs a move under G93 in 1/F minutes, and needs an F word on each move', async () => {
    const board = await connect(firmware);
    expect(path(board, 'G93 G1 X1 F6').length * 5).toBeCloseTo(10_000, -3);
    expect(board.run('X2').statuses).toEqual([142]);
  });

  it('switches the spindle and coolant in program order', async () => {
    const board = await connect(firmware);
    board.write('G1 F600 X5\nM4 S100 M7\n', 300);
    expect(board.truth()).toMatchObject({ spindle: false, coolant: false });
    board.wait(2000);
    expect(board.truth()).toMatchObject({ spindle: true, coolant: true });
    board.run('M30');
    expect(board.truth()).toMatchObject({ spindle: false, coolant: false });
  });

  it.each([
    ['{home:1}', 'homing by a key', 240],
    ...(firmware === 'g2core' ? [['{he1st:200}', 'heaters', 209] as const] : []),
  ])('says that %s is not simulated', async (line, what, status) => {
    const heard = (await connect(firmware)).run(line);
    expect(heard).toMatchObject({ exceptions: [{ st: status, msg: `not simulated: ${what}` }], statuses: [status] });
  });
});

// The durations that the firmware itself takes with its default settings.
it.each([
  ['g2core', 'G1 F1200 X20', 1102],
  ['tinyg', 'G0 X10', 1500],
  ['tinyg', 'G0 X1', 690],
])('the simulated %s runs %j in about %i ms', async (firmware, lines, ms) => {
  expect((path(await connect(firmware), lines).length * 5) / ms).toBeCloseTo(1, 1);
});
