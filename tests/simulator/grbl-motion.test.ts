import { describe, expect, it } from 'vitest';
import { type Bench, connect } from './bench.js';

const UNLOCK = "[MSG:'$H'|'$X' to unlock]";

/** How long the machine moves for these lines, which are sent at once. */
function movingMs(board: Bench, lines: string) {
  let ms = 0;
  for (board.write(`${lines}\n`); !board.truth().atRest; board.wait(5)) ms += board.truth().moving ? 5 : 0;
  return ms;
}

describe.each(['grbl', 'grblhal'])('the simulated %s', (firmware) => {
  const either = (onGrbl, onHal) => (firmware === 'grbl' ? onGrbl : onHal);

  // At 10 mm/s², 5 mm/s costs half a second more than it would with no ramps.
  it.each([
    ['G1 X10 F300', 2500],
    ['G1 X5 F300\nX10', 2500],
    ['G1 X5 F300\nX0', 3000],
    ['G0 X0.4', 400],
    ['G93 G1 X10 F30', 2500],
    ['G2 X0 Y0 I5 F300', 6783],
    ['G3 X5 Y5 R-5 F300', 5212],
  ])('accelerates steadily, and looks ahead: %j', async (lines, ms) => {
    expect(Math.abs(movingMs(await connect(firmware), lines) - ms)).toBeLessThanOrEqual(10);
  });

  it('moves in whole steps, and not at all for less than half of one', async () => {
    const board = await connect(firmware);
    board.run('G0 X0.001');
    expect(board.truth().movesBegun).toBe(0);
    expect(board.run('G20 X0.05') && board.status()).toContain('MPos:1.268,');
    expect(board.truth().workPosition.x).toBeCloseTo(0.05);
  });

  it('reports Idle directly after it is sent a move, and Run after the ok', async () => {
    const board = await connect(firmware);
    expect(board.write('G0 X1\n?', 5).raw).toMatch(/^<Idle.*ok/s);
    expect(board.status()).toMatch(/^<Run/);
  });

  it('delays the ok while it waits for a planner slot, a dwell or the end of motion', async () => {
    const board = await connect(firmware);
    const slots = either(15, 100);
    expect(board.write(`G91\n${'X1\n'.repeat(slots + 1)}`, 100).lines).toHaveLength(1 + slots);
    board.run('');
    expect(board.write('G4 P0.51\n', 510).raw).toBe('');
    expect([board.truth().dwelling, board.status(20)]).toEqual([true, '']);
    expect(board.wait(30).raw).toMatch(/<Idle.*ok/s);
    expect(board.write('X1\nM3 S100\n', 600).lines).toEqual(['ok']);
    expect([board.truth().spindle, board.wait(100).lines, board.truth().spindle]).toEqual([false, ['ok'], true]);
  });

  it('brakes for a feed hold, reads no line while held, and resumes from the same place', async () => {
    const board = await connect(firmware);
    board.write('M3 S100 G1 X10 F300\n', 1000);
    expect(board.write('!?', 1).raw).toMatch(/^<Hold:1/);
    expect(board.write('M5\n', 1000).raw).toBe('');
    expect(board.status()).toMatch(either(/^<Hold:0.*FS:0,100/, /^<Hold:0.*FS:78,100/));
    expect(board.truth()).toMatchObject({ atRest: true, spindle: true });
    expect(board.truth().position.x).toBeCloseTo(either(5.2, 5.4), 1);
    board.run('~');
    expect(board.truth()).toMatchObject({ position: { x: 10 }, spindle: false });
  });

  it('holds at M0 before its ok, and resets the modes at M2', async () => {
    const board = await connect(firmware);
    expect(board.run('G20 G91 G55 M8', 'M0').lines).toEqual(['ok']);
    expect(board.write('~M2\n$G\n', 10).raw).toMatch(/ok.*Pgm End.*GC:G1 G54 G17 G20 G90 .*M9/s);
  });

  it('follows the overrides at once, and can be held while it slows down for an override', async () => {
    const board = await connect(firmware);
    board.write('M3 S500 G1 X100 F300\n', 1000);
    board.write('\x91\x91\x94\x9b', 500);
    expect(board.status() + board.status()).toMatch(/FS:357,450.*Ov:119,100,90/);
    board.write(`${'\x92'.repeat(20)}`, 50);
    board.write('!', 1000);
    expect(board.status()).toMatch(/^<Hold:0/);
    board.write('\x9e', 1);
    expect(board.truth().spindle).toBe(false);
    expect(board.write('~', 1000).lines[0]).toBe('[MSG:Restoring spindle]');
    expect(board.status()).toContain('FS:30,450');
  });

  it('jogs without changing the modes, until a jog cancel or, on Grbl, a feed hold', async () => {
    const board = await connect(firmware);
    expect(board.write('$J=G91 X50 F300\nG21\n\n', 500).lines).toEqual(['ok', 'error:9', 'ok']);
    board.write('!', 1000);
    expect(board.status()).toMatch(either(/^<Idle/, /^<Jog/));
    board.write('\x85', 1000);
    expect(board.status()).toMatch(/^<Idle/);
    const { x } = board.truth().position;
    expect(board.run('$G', 'G91 G0 X1').raw).toMatch(/G90 .* F0 /);
    expect(board.truth().position.x).toBeCloseTo(x + 1);
  });

  it('switches its outputs off for the safety door, and waits five seconds after switching them back on', async () => {
    const board = await connect(firmware);
    board.write('M3 S100 M8 G1 X10 F300\n', 1000);
    expect(board.write('\x84?', 1000).raw).toMatch(/Check Door.*<Door:2/s);
    expect(board.truth()).toMatchObject({ atRest: true, spindle: false, flood: false });
    board.write('~', 4900);
    expect(board.status()).toMatch(either(/^<Door:3/, /^<Door:4/));
    board.wait(200);
    expect(board.truth()).toMatchObject({ moving: true, spindle: true, flood: true });
  });

  it('stops without braking and raises an alarm at a reset in motion, but not at a reset in a feed hold', async () => {
    const board = await connect(firmware);
    board.write('M3 S100 G1 X10 F300\n', 1000);
    expect(board.write('\x18', 30).lines).toEqual(['ALARM:3']);
    expect(board.truth()).toMatchObject({ moving: false, spindle: false, resets: 1 });
    expect(board.write('?', 600).lines.slice(1)).toEqual([UNLOCK]);
    expect(board.run('G21', '$X').lines).toEqual(['error:9', '[MSG:Caution: Unlocked]', 'ok']);
    board.write('G1 X20 F300\n', 500);
    board.write('!', 1000);
    expect(board.write('\x18', 600).lines).toHaveLength(1);
  });

  it('starts locked with homing enabled, and homes towards plus with no options', async () => {
    const board = await connect(`${firmware},homing`);
    expect([board.status().slice(0, 6), board.run('G0 X1').lines]).toEqual(['<Alarm', ['error:9']]);
    expect(board.write('$H\n', 100).raw).toMatch(either(/^$/, /^<Home/));
    expect(board.status(1000)).toBe('');
    expect(board.wait(20_000).raw).toMatch(/^<Home\|MPos:-1.000,-1.000,-1.000.*ok/s);
    const { x, y, z } = board.truth().physical;
    expect([x, y, z].map((mm) => mm.toFixed(3))).toEqual(['19.000', '19.000', '9.000']);
  });

  it('homes towards minus under $23', async () => {
    const board = await connect(`${firmware},xmin=-4`);
    board.run('$22=1', '$23=1', '$H');
    expect(board.truth().position.x).toBe(-199);
    expect(board.truth().physical.x).toBeCloseTo(-3);
  });

  it.each([
    ['zmax=none', 9],
    ['zmax=-2', 8],
  ])('fails to home with %s, and only Grbl says ok', async (layout, alarm) => {
    const { lines } = (await connect(`${firmware},${layout}`)).run('$22=1', '$132=2', '$H');
    const fromAlarm = lines.slice(lines.indexOf(`ALARM:${alarm}`) + 1);
    expect(fromAlarm).toEqual([...either(['ok'], []), expect.stringMatching(/^Grbl/), UNLOCK]);
  });

  it('brakes for a soft limit, and then takes no G-code until a reset', async () => {
    const board = await connect(firmware);
    expect(board.run('$22=1', '$20=1', '$H', '$J=X1 F100', '').lines).toContain('error:15');
    board.write('M8 G1 X-20 F300\n', 1000);
    expect(board.write('G0 X1\n', 200).raw).toBe('');
    expect(board.wait(2000).lines).toEqual(['ALARM:2', '[MSG:Reset to continue]']);
    expect(board.write('?$X\n', 100).raw).toMatch(either(/^$/, /^<Alarm.*error:79/s));
    expect(board.truth()).toMatchObject({ flood: false, wedged: either(true, false) });
    expect(board.write('\x18', 100).raw).toMatch(either(/^ok.*help.*unlock/s, /^\r\nGrbl.*unlock/s));
  });

  it('shows a closed switch, and stops without braking at it under $21', async () => {
    const board = await connect(`${firmware},xmax=3`);
    board.simulator.press('yMin', true);
    board.simulator.press('probe', true);
    expect(board.status()).toContain(either('Pn:PY', 'Pn:YP'));
    board.simulator.press('yMin', false);
    expect(board.run('$21=1', 'G0 X10').lines.slice(2)).toEqual(['ALARM:1', '[MSG:Reset to continue]']);
    expect(board.truth().position.x).toBe(3);
    board.write('\x18', 100);
    // Grbl also takes leaving the switch as a limit hit.
    expect(board.run('$X', 'G0 X0').lines.includes('ALARM:1')).toBe(either(true, false));
  });

  it('probes, and gives ok even when that fails', async () => {
    const board = await connect(firmware);
    expect(board.run('M3 S100 G38.2 Z-9 F300').lines).toEqual(['[PRB:0.000,0.000,-5.000:1]', 'ok']);
    expect(board.truth().position.z).toBeLessThan(-6);
    expect(board.run('G38.2 Z-9').lines).toEqual(['ALARM:4', 'ok']);
    expect(board.run('$X', 'G38.4 Z0').lines).toContain('[PRB:0.000,0.000,-4.996:1]');
    expect(board.run('G38.3 Z1').lines).toEqual(['[PRB:0.000,0.000,1.000:0]', 'ok']);
    expect(board.run('G38.2 Z2').lines).toEqual(['ALARM:5', `[PRB:0.000,0.000,${either(1, 2)}.000:0]`, 'ok']);
    expect(board.truth().spindle).toBe(true);
  });

  it('treats a reset after a probe touch as a reset in motion on Grbl', async () => {
    const board = await connect(firmware);
    board.run('G38.2 Z-9 F300');
    expect(board.write('\x18', 600).lines.includes('ALARM:3')).toBe(either(true, false));
  });
});

it('the simulated grblHAL brakes for its stop byte, and keeps the position', async () => {
  const board = await connect('grblhal');
  board.write('M8 G1 X10 F300\n', 1000);
  expect(board.write('\x19', 1000).lines).toEqual(['[MSG:Stop]']);
  expect(board.status()).toMatch(/^<Idle\|MPos:5\.0/);
  expect(board.truth().flood).toBe(false);
});
