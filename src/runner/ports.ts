// Turns a port's name, such as `sim` or `/dev/ttyACM0`, into something that can be connected to, with the right clock.

import type { Board } from '../board/board.js';
import { UsageError } from '../errors.js';
import { realClock, skippingClock, stallProofClock } from '../transport/clock.js';
import { isHostBusy } from '../transport/host-load.js';
import { checkBaud, DEFAULT_LINE, resolvePort } from '../transport/open.js';
import type { LineSettings, Opener } from '../transport/transport.js';
import { type ConnectOptions, connectBoard } from './connect-board.js';
import { markDelays } from './mark-delays.js';

export interface PortOptions extends Partial<LineSettings> {
  /** The simulator runs in real time, for a person who is watching. By default it skips idle time. */
  realTime?: boolean;
  /** Seconds to wait for the board's first answer. */
  bootWait?: number;
}

export interface Port {
  port: string;
  simulated: boolean;
  connect(options?: ConnectOptions): Promise<{ board: Board; close(): Promise<void> }>;
}

/** Connects with a clock that notices stalls of the host, and adds each stall to the board's events. */
async function connectInRealTime(open: Opener, options?: ConnectOptions): Promise<Board> {
  let board: Board | undefined;
  const clock = stallProofClock((ms) => board?.mark({ mark: 'stalled', ms: Math.round(ms) }));
  board = await connectBoard(open, clock, options);
  return board;
}

/** A port that keeps real time. `simulated` says that there is no board behind it. */
export function portOver(port: string, open: Opener, simulated: boolean): Port {
  const connect: Port['connect'] = async (more) => {
    const board = await connectInRealTime(open, more);
    markDelays(board, isHostBusy);
    return { board, close: () => board.close() };
  };
  return { port, simulated, connect };
}

/** Checks a port spec, or finds the one attached board. Nothing is opened yet. */
export async function portOf(spec: string | undefined, options: PortOptions): Promise<Port> {
  const port = await findPort(spec, options);
  return { ...port, connect: (more) => port.connect({ bootWait: options.bootWait, ...more }) };
}

async function findPort(spec: string | undefined, options: PortOptions): Promise<Port> {
  const { baud = DEFAULT_LINE.baud, flow = DEFAULT_LINE.flow, realTime } = options;
  checkBaud(baud);
  if (spec !== undefined && typeof spec !== 'string') throw new UsageError('a port is a string, such as "sim"');
  const simulation = spec?.startsWith('sim') ? await import('../simulator/index.js') : undefined;
  const model = simulation?.parseSimulatorSpec(spec ?? '');
  if (!simulation || !model) {
    const { port, open } = await resolvePort(spec, { baud, flow });
    return portOver(port, open, false);
  }

  // Make a simulator once now, so that an unknown build or defect is reported as a bad argument.
  simulation.createSimulator({ ...model, clock: skippingClock() }).dispose();
  const connect: Port['connect'] = async (more) => {
    const clock = realTime ? realClock : skippingClock();
    const simulator = simulation.createSimulator({ ...model, clock });
    try {
      const board = await (realTime
        ? connectInRealTime(simulator.open, more)
        : connectBoard(simulator.open, clock, more));
      return { board, close: () => board.close().finally(() => simulator.dispose()) };
    } catch (error) {
      simulator.dispose();
      throw error;
    }
  };
  return { port: spec ?? '', simulated: true, connect };
}
