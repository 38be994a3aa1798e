import { expect, it } from 'vitest';
import { FEATURES, offerOf } from '../../src/explore/features/index.js';
import { Generator } from '../../src/explore/generator.js';
import { judge } from '../../src/explore/judge.js';
import { Lane } from '../../src/explore/lane.js';
import { Session } from '../../src/explore/session.js';
import { Subject } from '../../src/explore/subject.js';
import { portOf } from '../../src/runner/ports.js';
import { DEFECTS } from '../../src/simulator/index.js';
import { exploreOn, outcomeOf } from './support.js';

// To be quick, most of this file runs only those cases of one seed that use a defect's features, and shrinks nothing.
// runs.test.ts has whole runs.

const SHOWN_BY = {
  'wrong-inch-factor': ['units', 'feed'],
  'lost-step': ['feed'],
  'wrong-feed-rate': ['feed'],
  'wrong-arc-direction': ['arc'],
  'ignored-plane': ['plane', 'arc'],
  'ignored-incremental': ['rapid', 'relative', 'feed'],
  'ignored-offset': ['work-offset'],
  'ignored-g92': ['shift'],
  'forgotten-g28': ['store-home'],
  'short-dwell': ['dwell'],
  'stale-line-number': ['line-number', 'feed'],
  'incomplete-program-end': ['relative', 'program-end'],
  'accepted-bad-gcode': ['invalid-line'],
  'ignored-hold': ['hold'],
  'ignored-flush': ['abandon'],
  'ignored-soft-limit': ['soft-limit'],
  'missing-range-check': ['odd-setting'],
  'forgotten-setting': ['write-setting'],
  'lost-final-report': ['reporting', 'feed'],
  'spindle-left-on': ['spindle'],
  'coolant-left-on': ['coolant'],
};
const MOST_CASES = 40;

const subjectOn = async (spec) =>
  new Subject(new Session(await portOf(spec, {}), spec, { signal: new AbortController().signal }), undefined);

const sound = await subjectOn('sim:g2core');
const machine = await sound.open({ folder: '.', commandFor: String }, () => {});
const generator = new Generator(machine, 1);
const recipes = Array.from({ length: 4000 }, () => generator.next());

it('names the features of every defect that needs no switch', () => {
  expect(Object.keys(SHOWN_BY)).toEqual(Object.keys(DEFECTS).filter((name) => !DEFECTS[name].needs));
});

it('draws every feature that the board offers in its first 1,500 cases', () => {
  const drawn = new Set(recipes.slice(0, 1500).flatMap((recipe) => recipe.map(({ feature }) => feature)));
  const offered = [...FEATURES].filter(([name, { weight }]) => weight !== 0 && !offerOf(name, machine).why);
  expect(offered.map(([name]) => name).filter((name) => !drawn.has(name))).toEqual([]);
});

it.each(Object.entries(SHOWN_BY))('sees %s', async (defect, features) => {
  const faulty = await subjectOn(`sim:g2core,defect=${defect}`);
  const lane = new Lane(machine, faulty, sound, 0);
  const cases = recipes
    .filter((recipe) => features.every((name) => recipe.some(({ feature }) => feature === name)))
    .map((recipe) => recipe.filter(({ feature }) => features.includes(feature)));
  let symptom: unknown;
  for (const recipe of cases.slice(0, MOST_CASES)) {
    symptom = judge(await lane.run(lane.write(recipe))).find(({ side }) => side === 'new');
    if (symptom) break;
  }
  await faulty.session.close();
  expect(symptom).toBeDefined();
});

it('finds, shrinks and files a defect with no help and no old build', async () => {
  const [faulty, fixed] = ['sim:grbl,defect=forgotten-setting', 'sim:grbl'];
  const { record, fresh } = await exploreOn(faulty, { first: true });
  expect([record.outcome, fresh.length]).toEqual(['failed', 1]);
  expect(fresh[0].lines.length).toBeLessThanOrEqual(3);
  expect([await outcomeOf(fresh[0].file, faulty), await outcomeOf(fresh[0].file, fixed)]).toEqual(['failed', 'passed']);
});
