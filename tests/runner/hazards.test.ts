import { join } from 'node:path';
import { expect, it } from 'vitest';
import { filesThatWipe, mayMove, unknownLinesWarning } from '../../src/runner/hazards.js';
import { loadPlan } from '../../src/suite/load.js';
import { t } from '../support/bench.js';
import { folderWith } from '../support/folder.js';

function hazardsOf(...lines) {
  const { plan } = loadPlan([join(folderWith({ 'a.json': [t(lines)] }), 'a.json')]);
  return { moves: mayMove(plan), wipes: filesThatWipe(plan).length > 0, warning: unknownLinesWarning(plan) };
}

it.each(['G1 Y[2*3]', 'G1 Y#4', 'o<drill> call', 'M98 P7', 'G65 P2', '$Frob/Nicate', '$J=G91 Y[1] F90', '{frob:n}'])(
  'the unknown line %s needs a confirmation under --watch, and gets a warning',
  (line) => {
    expect(hazardsOf(line)).toMatchObject({
      moves: true,
      warning: `The line ${line} is unknown to test-master. On a real machine, an unknown line could move an axis or erase settings.`,
    });
  },
);

it.each(['$Jog=G91 Y-2 F90', '$Home', '$SD/Run=a.nc', '$X', '$N0=G0 Y1'])(
  '%s is known to be a line that may move the machine',
  (line) => {
    expect(hazardsOf(line)).toEqual({ moves: true, wipes: false, warning: undefined });
  },
);

it.each(['$Settings/Restore=*', '$Settings/Erase', '$LocalFS/Format', '$RST=$'])(
  '%s is known to be a line that wipes the settings',
  (line) => {
    expect(hazardsOf(line)).toMatchObject({ wipes: true, warning: undefined });
  },
);

it('lines that only read or set a mode need no confirmation and get no warning', () => {
  const lines = ['$G', '$Config/Dump', '$/axes/y/max_travel_mm', 'G18 G91', '{xvm:n}', '(Y[1])'];
  expect(hazardsOf(...lines)).toEqual({ moves: false, wipes: false, warning: undefined });
});
