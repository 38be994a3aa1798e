import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { FLUIDNC, GRBL, GRBLHAL, leftAfter, runOn, t } from '../support/bench.js';
import { FLUIDNC_WITH_MACROS } from '../support/hands-off.js';
import { OFF } from './scenarios.js';

const OK = { status: 0 };
const NOTHING = 'No setting had to be written back.';

/** Runs one test under --restore-settings. `listed` gives the first and the last line that the board printed for a setting. */
async function restoring(model, send, options) {
  const run = await runOn(model, [t(send)], { restores: true, ...options });
  const lines = run.events.filter(({ dir }) => dir === 'rx').map(({ data }) => data.trim());
  const listed = (start) => [
    lines.find((line) => line.startsWith(start)),
    lines.findLast((line) => line.startsWith(start)),
  ];
  const saved = readdirSync(run.folder).find((name) => name.endsWith('.settings'));
  return {
    ...run,
    listed,
    notes: run.board.warnings,
    saved: JSON.parse(readFileSync(join(run.folder, saved), 'utf8')),
  };
}

const twice = (line) => [line, line];

describe.each([GRBL, GRBLHAL])('on $firmware,', (model) => {
  it('--restore-settings writes back settings, offsets and start-up lines', async () => {
    const send = ['$110=900', '$22=1', '$20=1', '$N0=G91', 'G10 L2 P3 Y4', '$13=1', 'G20'];
    const { board, record } = await runOn(model, [t(send, { r: OK })], { restores: true });
    expect(record.boards[0].changedSettings.map(({ key }) => key).sort()).toEqual([
      '110',
      '13',
      '20',
      '22',
      'g56y',
      'n0',
    ]);
    expect(board.warnings).toContain('Wrote back the settings that had changed: 6.');
  });

  it('--restore-settings writes an offset back after a run that ends in an alarm and in inches', async () => {
    const prepare = leftAfter('G10 L2 P2 Y3\n');
    const { board } = await runOn(model, [t(['G10 L2 P1 X1', 'G20 G38.2 Z-0.05 F9'])], { restores: true, prepare });
    expect(board.changedSettings).toMatchObject([{ key: 'g54x', before: 0, after: 1 }]);
    expect(board.warnings).toContain('Wrote back the settings that had changed: 1.');
  });

  it('--restore-settings writes an offset back in mm despite a G20 start-up line, and restores no start-up line that acts', async () => {
    const prepare = leftAfter(['G10 L2 P1 X10\n', '$N0=G20\n', '$N1=M8\n', 'M9\n']);
    const objects = [t('$RST=*'), t(['G21', 'G0 X1'], { sr: { mpox: 1 } })];
    const { board, later, sent } = await runOn(model, objects, { restores: true, prepare });
    expect(sent('restore')).toContain('G21 G10 L2 P1 X10.000');
    expect(board.warnings).toContain('Changed, and not covered by --restore-settings: n1.');
    expect(later).toMatchObject(OFF);
  });
});

describe('--restore-settings on grblHAL', () => {
  it('says that nothing changed when nothing did', async () => {
    expect((await restoring(GRBLHAL, 'G0 Y1')).notes).toContain(NOTHING);
  });

  it('restores G59.1 to G59.3 after a wipe', async () => {
    const prepare = leftAfter(['G10 L2 P7 Y2\n', 'G10 L2 P9 X-8 Z-1.5\n']);
    const { listed, notes } = await restoring(GRBLHAL, '$RST=#', { prepare });
    expect(listed('[G59.1')).toEqual(twice('[G59.1:0.000,2.000,0.000]'));
    expect(listed('[G59.3')).toEqual(twice('[G59.3:-8.000,0.000,-1.500]'));
    expect(notes).toContain('Wrote back the settings that had changed: 3.');
  });

  it('reports a changed G92, which this firmware keeps over a restart', async () => {
    const { notes } = await restoring(GRBLHAL, 'G92 Y4');
    expect(notes).toContain('Changed, and not covered by --restore-settings: g92y.');
  });

  it('writes the offsets back before the setting that locks them', async () => {
    const { sent } = await restoring(GRBLHAL, ['$486=0', 'G10 L2 P8 Z2'], { prepare: leftAfter('$486=2\n') });
    expect(sent('restore').filter((line) => /=|G10/.test(line))).toEqual(['G21 G10 L2 P8 Z0.000', '$486=2']);
  });

  const lathe = leftAfter(['$32=2\n', 'G10 L2 P2 X6\n']);

  it('does not take the diameters that a lathe shows under G7 for a change', async () => {
    const { notes, sent } = await restoring(GRBLHAL, 'G7', { prepare: lathe });
    expect(notes).toContain(NOTHING);
    expect(sent('restore').filter((line) => line.includes('G10'))).toEqual([]);
  });

  it('writes an offset back as a radius, and leaves the lathe under G7', async () => {
    const { sent } = await restoring(GRBLHAL, ['G7', 'G10 L2 P2 X1'], { prepare: lathe });
    expect(sent('restore').filter((line) => line.startsWith('G'))).toEqual(['G8', 'G21 G10 L2 P2 X6.000', 'G7']);
  });

  it('ends scaling before it writes an offset', async () => {
    const incoming = (line, { sent }) => (sent.includes('G50\n') ? line : line.replace('G50', 'G51:1'));
    const { sent } = await restoring(GRBLHAL, 'G10 L2 P2 X1', { faults: { incoming } });
    expect(sent('restore').filter((line) => line.startsWith('G'))).toEqual(['G50', 'G21 G10 L2 P2 X0.000']);
  });

  it('reports a setting that is new in the listing', async () => {
    const incoming = (line, { sent }) => (sent.includes('$22=1\n') ? line.replace(/^\$44=/, '$347=7\r\n$&') : line);
    const { notes } = await restoring(GRBLHAL, '$22=1', { faults: { incoming } });
    expect(notes).toContain('Changed, and not covered by --restore-settings: 347.');
  });
});

it('--restore-settings on Grbl writes a start-up line back although the test ended in an alarm', async () => {
  const { listed, record } = await restoring(GRBL, ['$N1=G18', 'G38.2 F200 Z-0.2']);
  expect([record.boards[0].fault, listed('$N1')]).toEqual([undefined, twice('$N1=')]);
});

it('--restore-settings on Grbl keeps a start-up line that it cannot write back in the saved file', async () => {
  const { saved, notes } = await restoring(GRBL, '$RST=*', { prepare: leftAfter(['$N1=M3S5\n', 'M5\n']) });
  expect(saved.XXX_not_written_back).toMatchObject({ n1: 'M3S5' });
  expect(notes).toContain('Changed, and not covered by --restore-settings: n1.');
});

it('--restore-settings on Grbl leaves check mode to write a setting back', async () => {
  const { listed, board } = await restoring(GRBL, ['$111=321', '$C']);
  expect([board.fault, listed('$111')]).toEqual([undefined, twice('$111=500.000')]);
});

describe('--restore-settings on FluidNC', () => {
  it.each([
    ['$arc_tolerance_mm=0.04', 'arc_tolerance_mm: 0.002'],
    ['$axes/x/steps_per_mm=90', 'steps_per_mm: 200.000'],
    ['$/report_inches=true', 'report_inches: false'],
    ['$Hostname=other', '$Hostname=fluidnc'],
    ['$10=3', '$Report/Status=1'],
  ])('undoes %s, and counts it as covered', async (line, original) => {
    const { events, notes, board } = await restoring(FLUIDNC, line);
    const start = original.replace(/(?<=[:=]).*/, '');
    const lastListing = events.slice(events.findLastIndex(({ data }) => data === '$Settings/List\n'));
    expect(lastListing.find(({ data }) => data?.trim().startsWith(start)).data.trim()).toBe(original);
    expect(board.changedSettings).toHaveLength(1);
    expect(notes).toContain('Wrote back the settings that had changed: 1.');
    expect(notes.join()).not.toMatch(/not covered/);
  });

  it('makes a setting empty again', async () => {
    const model = { ...FLUIDNC, installed: { settings: { Hostname: '' } } };
    expect((await restoring(model, '$Hostname=other')).listed('$Hostname')).toEqual(twice('$Hostname='));
  });

  it('reports a configuration item that no command can make empty again', async () => {
    const { notes } = await restoring(FLUIDNC, '$/macros/macro2=G0Y1');
    expect(notes).toContain('Changed, and not covered by --restore-settings: /macros/macro2.');
    expect(notes).not.toContain(NOTHING);
  });

  it('never writes back the stars that stand for a password, and does not say that nothing changed', async () => {
    const { saved, sent, notes } = await restoring(FLUIDNC, '$G');
    expect([...saved.t.send, ...sent('restore')].join()).not.toMatch(/\*|password/i);
    expect(notes).toContain('The board hides these settings, so they were not saved or compared: sta/password.');
    expect(notes).not.toContain(NOTHING);
  });

  it('reports a command that changes something that no listing shows', async () => {
    const { notes } = await restoring(FLUIDNC, '$LocalFS/Format');
    expect(notes).toContain('Changed, and not covered by --restore-settings: $LocalFS/Format.');
  });

  it('reports a password that a test has changed', async () => {
    const { notes } = await restoring(FLUIDNC, '$Sta/Password=changed1');
    expect(notes).toContain('Changed, and not covered by --restore-settings: sta/password.');
  });

  it('leaves an offset unrestored, and says so, where ending the alarm would run a macro', async () => {
    const { board, later } = await restoring(FLUIDNC_WITH_MACROS, ['G10 L2 P1 Y3', '$Alarm/Send=3']);
    expect(board.fault).toMatch(/NOT restored.*\$X would run its after_unlock macro/);
    expect(later).toMatchObject({ movesBegun: 0, spindle: false });
  });
});
