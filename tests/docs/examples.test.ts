import { expect, test } from 'vitest';
import { eventually } from '../support/cli.js';
import { SER2NET } from '../transport/board-ends.js';
import { actionsOf, RUN_PAGES, stepsOf } from './markdown.js';
import { newReader } from './reader.js';
import { isShownBy } from './shown-output.js';

async function run(reader, command, { exit = 0, ...options } = {}) {
  const { code, output } = await reader.start(command, options).done;
  expect(code, `${command}\n${output}`).toBe(Number(exit));
  return output;
}

async function runCommands(reader, action) {
  let output = '';
  for (const command of action.commands) output += await run(reader, command, action);
  if (action.output === undefined) return;
  expect(
    isShownBy(reader.local(action.output), output),
    `The manual shows:\n${action.output}\n\nIt prints:\n${output}\n`,
  ).toBe(true);
}

async function startServer(reader, { commands: [command], output }) {
  const { seen } = reader.start(command);
  await eventually(() => (output ? isShownBy(reader.local(output), seen.output) : reader.isSerialServerUp())).catch(
    () => {
      throw new Error(`${command} printed:\n${seen.output}`);
    },
  );
}

/** Runs each step once for each shard, after a release that the gate can compare with. */
async function runWorkflow(reader, { text }) {
  await run(reader, 'test-master --port "$BENCH_PORT" --strict --json last.json');
  reader.save('policy.json5', '{}');
  const shards = JSON.parse(/shard: (\[.*\])/.exec(text)[1]);
  for (const step of stepsOf(text)) {
    const command = step.replace('test-master gate', '$& --allow-simulated');
    for (const one of new Set(shards.map((shard) => command.replace(/\$\{\{ matrix\.shard \}\}/g, shard))))
      await run(reader, one);
  }
}

/** Bisects a repository whose firmware got, in its third commit, the bug that the page's first command has found. */
async function runBisect(reader, { commands }) {
  reader.save(
    'repository/Makefile',
    'all:\n\tmkdir -p build && sed "s/sim:grbl/$$(cat spec)/" ../firmware >build/firmware && chmod +x build/firmware\n',
  );
  const commit = (subject, spec) => `echo ${spec} >spec; git add .; git commit --allow-empty -m '${subject}'`;
  const history = [
    'cp ../findings/*.json ../finding.json',
    'git init; git config user.name Test; git config user.email test@example.com',
    `${commit('Release', 'sim:grbl')}; git tag v1.2`,
    commit('Harmless', 'sim:grbl'),
    commit('Break arcs', 'sim:grbl,defect=wrong-arc-direction'),
    commit('Also harmless', 'sim:grbl,defect=wrong-arc-direction'),
  ];
  const output = await run(reader, [...history, ...commands].join('\n'), { cwd: 'repository' });
  expect(output).toMatch(/is the first .?bad.? commit\n(.*\n)+ +Break arcs/);
}

/** The reference shows test files with no command. Each must be free of warnings, and pass. */
async function runUnnamedFiles(reader, actions) {
  const commands = actions.flatMap((action) => action.commands ?? []).join(' ');
  for (const { name = '', port = 'sim', asks } of actions) {
    if (!/\.(json|cfg)$/.test(name) || commands.includes(name)) continue;
    await run(reader, `test-master check --strict ${name}`);
    if (!asks) expect(await run(reader, `test-master --port ${port} --strict ${name}`)).toMatch(/^PASSED/m);
  }
}

const pages = RUN_PAGES.filter((page) => actionsOf(page).length > 0);

test.for(pages)('every example of %s works as shown', { timeout: 600_000 }, async (page, { skip }) => {
  const actions = actionsOf(page);
  const reader = await newReader();
  for (const action of actions) {
    skip(!SER2NET && action.name === 'ser2net.yaml', 'ser2net is not installed');
    if (action.kind === 'file') reader.save(action.name, action.text);
    else if (action.kind === 'workflow') await runWorkflow(reader, action);
    else if (action.commands[0].startsWith('git bisect')) await runBisect(reader, action);
    else if (action.background) await startServer(reader, action);
    else if (!action.in) await runCommands(reader, action);
  }
  await runUnnamedFiles(reader, actions);
});
