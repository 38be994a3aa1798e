import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { DEFECTS, type Defect } from '../../src/simulator/index.js';
import { type Bench, connect } from './bench.js';

const after =
  (key: string, ...lines: string[]) =>
  (board: Bench) =>
    board.run(...lines) && board.get(key);

const during = (key: string, line: string, ms: number) => (board: Bench) =>
  board.write(`${line}\n`, ms) && board.get(key);
const statusOf =
  (...lines: string[]) =>
  (board: Bench) =>
    board.run(...lines).statuses.at(-1);
const interrupted =
  (key: string, ...signals: string[]) =>
  (board: Bench) =>
    board.write('G1 F600 X20\n', 300) && after(key, ...signals)(board);

const homed = (board: Bench) => board.run('G28.2 X0') && board.truth().physical.x;

function probeSpread(board: Bench) {
  board.run('{di5fn:4}');
  const heights = [1, 2, 3, 4, 5].map(() => after('prbz', 'G0 Z0', 'G38.2 Z-9 F100')(board));
  return Math.max(...heights) - Math.min(...heights);
}

/** For each defect: what to read from the board, the value on a correct board, and the value on a defective board. */
const PROBES: Record<Defect, [look: (board: Bench) => unknown, sound: unknown, defective: unknown]> = {
  'wrong-inch-factor': [after('mpox', 'G20', 'G0 X1'), 25.4, 25],
  'lost-step': [after('posx', 'G0 X1'), 1, 0.975],
  'wrong-feed-rate': [during('vel', 'G1 F400 X50', 2000), 400, 500],
  'wrong-arc-direction': [
    (board) => Math.sign(board.run('G2 X10 I5 F600').reports.find(({ posy }) => posy).posy),
    1,
    -1,
  ],
  'ignored-plane': [(board) => statusOf('G19 G2 Y2 Z2 K2 F600')(board) === 0, true, false],
  'ignored-incremental': [after('posx', 'G91 G0 X1', 'X1'), 2, 1],
  'ignored-offset': [after('posx', 'G10 L2 P1 X3'), -3, 0],
  'ignored-g92': [after('posx', 'G92 X3'), 3, 0],
  'forgotten-g28': [after('posx', 'G0 X1', 'G28.1', 'G28'), 1, 0],
  'short-dwell': [during('posx', 'G4 P4\nG0 X1', 3900), 0, 1],
  'stale-line-number': [after('line', 'N5 G0 X1'), 5, 0],
  'incomplete-program-end': [after('dist', 'G91', 'M2'), 0, 1],
  'accepted-bad-gcode': [statusOf('G7'), 131, 0],
  'ignored-hold': [interrupted('stat', '!'), 6, 3],
  'ignored-flush': [(board) => interrupted('posx', '!', '%')(board) < 20, true, false],
  'ignored-soft-limit': [(board) => statusOf('{sl:1}', 'G28.3 X0', 'G0 X-1')(board) >= 220, true, false],
  'missing-range-check': [(board) => statusOf('{gun:5}')(board) > 0, true, false],
  'forgotten-setting': [(board) => after('xvm', '{xvm:123}')(board) === 123, true, false],
  'lost-final-report': [(board) => board.run('G1 F600 X9').reports.at(-1).stat === 3, true, false],
  'spindle-left-on': [after('spc', 'M3', 'M5', 'M2'), 0, 1],
  'coolant-left-on': [after('cof', 'M8', 'M9', 'M2'), 0, 1],
  'dead-switch': [(board) => homed(board) > -20, true, false],
  'scattering-probe': [(board) => probeSpread(board) > 0.02, false, true],
  // Counted from the switch, an axis is left a whole number of millimetres away, and a little braking.
  'wrong-back-off': [(board) => Math.round(2 * homed(board)) % 2 === 0, true, false],
};

const reported =
  (field: RegExp, ...lines: string[]) =>
  (board: Bench) =>
    board.run(...lines) && field.exec(board.status() + board.status())?.[1];
const reportedDuring = (field: RegExp, lines: string, ms: number) => (board: Bench) =>
  board.write(`${lines}\n`, ms) && field.exec(board.status(51))?.[1];
const lastLine =
  (...lines: string[]) =>
  (board: Bench) =>
    board.run(...lines).lines.at(-1);
const printed =
  (pattern: RegExp, ...lines: string[]) =>
  (board: Bench) =>
    pattern.exec(board.run(...lines).raw)?.[1];
const [X, OFFSET, OUTPUTS] = [/Pos:([^,]*)/, /WCO:([^,]*)/, /\|A:(\w+)/];
const PROBE_FIVE_TIMES = Array(5).fill(['G0 Z-4', 'G38.2 Z-9 F100']).flat();

const GRBL_PROBES: Partial<typeof PROBES> = {
  'wrong-inch-factor': [reported(X, 'G20 G0 X1'), '25.400', '25.000'],
  'lost-step': [reported(X, 'G0 X1'), '1.000', '0.976'],
  'wrong-feed-rate': [reportedDuring(/FS:(\d+)/, 'G1 F400 X50', 2000), '400', '500'],
  'wrong-arc-direction': [reportedDuring(/Pos:[^,]*,(-?)/, 'G2 X10 I5 F600', 500), '', '-'],
  'ignored-plane': [lastLine('G19 G2 Y2 Z2 K2 F600'), 'ok', 'error:35'],
  'ignored-incremental': [reported(X, 'G91 G0 X1', 'X1'), '2.000', '1.000'],
  'ignored-offset': [reported(OFFSET, 'G10 L2 P1 X3'), '3.000', '0.000'],
  'ignored-g92': [reported(OFFSET, 'G92 X3'), '-3.000', '0.000'],
  'forgotten-g28': [reported(X, 'G0 X1', 'G28.1', 'G28'), '1.000', '0.000'],
  'short-dwell': [reportedDuring(X, 'G4 P4\nG0 X1', 3900), '0.000', '1.000'],
  'stale-line-number': [reported(/Ln:(\d+)/, 'N5 G0 X1'), '5', undefined],
  'incomplete-program-end': [printed(/(G9[01])/, 'G91', 'M2', '$G'), 'G90', 'G91'],
  'accepted-bad-gcode': [lastLine('G7'), 'error:20', 'ok'],
  'ignored-hold': [(board) => board.write('G1 F600 X20\n', 300) && reported(/<(\w+)/, '!')(board), 'Hold', 'Idle'],
  'ignored-soft-limit': [printed(/ALARM:(\d)/, '$22=1', '$20=1', '$H', 'G0 X1'), '2', undefined],
  'missing-range-check': [(board) => lastLine('$0=1')(board) === 'ok', false, true],
  'forgotten-setting': [printed(/\$110=(\d+)/, '$110=123', '$$'), '123', '500'],
  'spindle-left-on': [reported(OUTPUTS, 'M3 S100', 'M5', 'M2'), undefined, 'S'],
  'coolant-left-on': [reported(OUTPUTS, 'M8', 'M9', 'M2'), undefined, 'F'],
  'dead-switch': [printed(/ALARM:(\d)/, '$130=20', '$131=20', '$22=1', '$H'), undefined, '9'],
  'scattering-probe': [(board) => new Set(board.run(...PROBE_FIVE_TIMES).raw.match(/PRB:.*/g)).size > 1, false, true],
  // The probe's surface is 15 mm below the Z switch, which homing calls zero.
  'wrong-back-off': [printed(/PRB:.*,(.*):/, '$22=1', '$H', 'G38.2 Z-20 F500'), '-15.000', '-14.500'],
};

const cases = Object.entries(DEFECTS).flatMap(([name, { visibleOn }]) => visibleOn.map((firmware) => [name, firmware]));

it.each(cases)('the simulated defect %s can be observed on %s', async (name, firmware) => {
  const [look, sound, defective] = (firmware.startsWith('grbl') ? GRBL_PROBES : PROBES)[name];
  expect(look(await connect(firmware))).toBe(sound);
  expect(look(await connect(`${firmware},defect=${name}`))).toBe(defective);
});

it('every simulated defect is listed in the manual', () => {
  const manual = readFileSync(new URL('../../docs/reference/simulator.md', import.meta.url), 'utf8');
  for (const [name, { description }] of Object.entries(DEFECTS))
    expect(manual).toContain(`\`${name}\` | ${description} |`);
});
