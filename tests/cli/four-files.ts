import { t } from '../support/bench.js';
import { cli } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

export const NAMES = ['a', 'b', 'c', 'd'];

export const fourFiles = () =>
  folderWith({
    'test-master.cfg': NAMES.map((name) => `${name}.json\n`).join(''),
    ...Object.fromEntries(NAMES.map((label) => [`${label}.json`, [t('G4 P0.1', { label, r: { status: 0 } })]])),
  });

export const runWithRecord = async (folder, ...args) => {
  const { code, stdout, stderr } = await cli([...args, '--json', '-'], folder);
  return { code, stderr, ...JSON.parse(stdout) };
};
