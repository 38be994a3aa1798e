import { runOn } from '../support/bench.js';

export const notPassed = ({ checks }) =>
  checks.filter(({ outcome }) => outcome !== 'passed').map(({ outcome, path }) => `${outcome} ${path}`);

export const notPassedOn = async (model, objects, options) =>
  (await runOn(model, [objects].flat(), options)).tests.map(notPassed);
