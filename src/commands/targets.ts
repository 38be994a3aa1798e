import { commandLine } from '../command-line.js';
import { UsageError } from '../errors.js';
import { Halt } from '../protocol/halt.js';
import type { Recorder } from '../replay/recorder.js';
import type { Target } from '../runner/board-run.js';
import { linesOf } from '../runner/hazards.js';
import { type Port, type PortOptions, portOf } from '../runner/ports.js';
import { settingsKeeper } from '../runner/settings-keeper.js';
import type { Plan } from '../suite/plan/plan.js';
import { execPort } from './exec-port.js';
import { flashThenConnect } from './flash.js';

export interface PortFlags extends PortOptions {
  port?: string[];
}

export interface TargetOptions extends PortOptions {
  flash?: string;
  restoreSettings?: boolean;
  plan: Plan;
  recorder?: Recorder;
  /** Asked before anything is sent to a real board. */
  confirm?(name: string): Promise<boolean>;
}

export async function portsOf(flags: PortFlags): Promise<Port[]> {
  const specs = flags.port?.length ? flags.port : [process.env.TEST_MASTER_PORT || undefined];
  const ports = await Promise.all(specs.map((spec) => execPort(spec) ?? portOf(spec, flags)));
  const twice = ports.find(
    ({ port, simulated }, index) => !simulated && ports.findIndex((other) => other.port === port) < index,
  );
  if (twice) throw new UsageError(`--port ${twice.port} is given twice`);
  return ports;
}

export function targetsOf(ports: Port[], options: TargetOptions): Target[] {
  const { flash, restoreSettings, recorder, confirm, plan, baud, flow } = options;
  const lines = restoreSettings ? plan.suites.flatMap(linesOf) : [];
  const line = [...(baud ? ['--baud', String(baud)] : []), ...(flow ? ['--flow', flow] : [])];
  return ports.map(({ port, simulated, connect }, index) => {
    const twins = ports.slice(0, index).filter((other) => other.port === port).length;
    const name = twins > 0 ? `${port} #${twins + 1}` : port;
    const tag = ports.length > 1 ? name : undefined;
    const commandFor = (path: string) => commandLine(path, '--port', port, ...line);
    return {
      name,
      port,
      simulated,
      async connect(hear, signal) {
        const listener: typeof hear = (event) => {
          recorder?.add(event, tag);
          hear(event);
        };
        const open = () => connect({ listener, signal });
        recorder?.mark({ mark: 'port', name, port }, tag);
        const { board, close } = await (flash === undefined ? open() : flashThenConnect(flash, port, open, signal));
        recorder?.mark({ mark: 'board', ...board.identity }, tag);
        if (confirm && !board.identity.simulated && !(await confirm(name))) {
          await close();
          throw new Halt('interrupted', 'not run: these tests can move the machine, and nobody allowed that');
        }
        const closed = () => recorder?.mark({ mark: 'closed' }, tag);
        return {
          board,
          close: () => close().then(closed),
          keeper: restoreSettings ? settingsKeeper(board, { folder: '.', lines, commandFor }) : undefined,
        };
      },
    };
  });
}
