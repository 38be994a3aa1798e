import { readFileSync } from 'node:fs';
import { CLI, file, medians, testFile, timeNode } from './harness.js';

/** Every tenth test moves, and the others write a setting and read it back. */
const test = (index) =>
  index % 10 === 0
    ? { t: { label: `Arc ${index}`, send: ['G0 X0', 'G2 X2 I1 F240'] }, sr: { posx: 2, stat: 3 } }
    : { t: { label: `Set ${index}`, send: [`{xtm:${index}.5}`, '{x:n}'] }, r: { status: 0 } };

export async function compare() {
  const old = file('old.json', '');
  await timeNode([CLI, '--port', 'sim', testFile(10_000, test), '--json', old]);
  // With the decimals of xtm gone, every reply has to be taken apart.
  const now = file('new.json', readFileSync(old, 'utf8').replace(/(tm\\?":\d+)\.5/g, '$1'));
  const [comparing, reporting] = await medians(
    3,
    () => timeNode([CLI, 'compare', old, now], 1),
    () => timeNode([CLI, 'report', old, now]),
  );
  return [
    {
      name: 'compare of two records of 10,000 tests, against report on both',
      value: comparing / reporting,
      most: 3,
      detail: `${comparing.toPrecision(3)} s against ${reporting.toPrecision(3)} s`,
    },
  ];
}
