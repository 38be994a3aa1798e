import { explainCheck } from '../analysis/explain.js';
import { checkProblems } from '../analysis/judge.js';
import { Observation } from '../analysis/observation.js';
import { whyUnanswered } from '../analysis/replies.js';
import { UsageError } from '../errors.js';
import type { JsonObject } from '../json.js';
import type { Identity } from '../protocol/driver.js';
import type { Rest, Stop } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { AttemptLog } from '../runner/attempt-log.js';
import { portOf } from '../runner/ports.js';
import { actionsOf, observe } from '../runner/steps.js';
import { DEFAULT_TIMEOUT } from '../suite/plan/plan.js';

export interface ConnectOptions {
  /** Default: 115200. */
  baud?: number;
  /** Default: `none`. */
  flow?: 'none' | 'rtscts' | 'xonxoff';
}

export interface SendOptions {
  /** Seconds between lines. Default: 0. */
  delay?: number;
  /** Seconds for the machine to come to rest. Default: 300. */
  timeout?: number;
}

export interface Result {
  /** In the order of the lines. `body` is what the board sent as `r`. */
  replies: { line: string; status: number; count: number; body: JsonObject }[];
  /** The synthetic status report: every key of the board's report list, as it was once the machine was at rest. */
  status: JsonObject;
  /** All that arrived since the last result, so that none is lost. */
  exceptions: JsonObject[];
  text: string;
  /** The result of the last probing line, if it brought one. */
  probe?: JsonObject;
  rest: Rest;
  /** From the first line until the machine had settled. */
  seconds: number;
}

export interface Connection extends Identity {
  /**
   * Sends lines, and the steps of a test's `send`, and waits until the machine has settled. Calls take turns.
   * A refusal is a reply like any other. A timeout, a reset, or a lost or damaged line stops the machine and rejects.
   */
  send(lines: string | string[], options?: SendOptions): Promise<Result>;
  /** Stops the machine and releases the port. */
  close(): Promise<Stop>;
}

/** Connects to a port spec as `--port` takes it. With none, the one attached board is used. */
export async function connect(port?: string, options: ConnectOptions = {}): Promise<Connection> {
  const { board, close } = await (await portOf(port, options)).connect();
  let log = new AttemptLog(board.dialect);
  board.listen((event) => log.add(event));
  let turn: Promise<unknown> = Promise.resolve();
  let closing: Promise<Stop> | undefined;

  async function send(lines: string[], { delay = 0, timeout = DEFAULT_TIMEOUT }: SendOptions): Promise<Result> {
    if (closing) throw new UsageError('the connection is closed');
    if (!lines.every((line) => typeof line === 'string'))
      throw new UsageError('send takes a string or a list of strings');
    const { actions, problems } = actionsOf({ lines, delay, folders: ['.'] });
    if (problems[0]) throw new UsageError(problems[0]);
    if (actions.some((action) => 'ask' in action))
      throw new UsageError('send cannot use the step "ask", because there is no operator');
    try {
      const seen = new Observation();
      const wantsProbeResult = () => seen.probe.mayBeAsked;
      await observe(
        board,
        { take: { phase: 'send' }, actions, timeout, keys: [], wholeStatus: true, wantsProbeResult },
        seen,
      );
      const { rest = 'idle', lostFinalReport } = seen.settled ?? {};
      const seconds = (seen.stopwatch.bounds()?.atMostMs ?? 0) / 1000;
      const [fault] = [
        ...[...checkProblems(seen), ...log.faults].map(explainCheck),
        ...seen.unanswered.filter(({ cause }) => cause === 'lost').map(whyUnanswered),
        ...(lostFinalReport ? ['the final status report never came'] : []),
      ];
      if (fault) throw new Halt('failed', fault);
      const status = seen.status(Object.keys(seen.polled?.listed ?? {}));
      const probe = seen.probe.result?.values;
      return { replies: seen.plainReplies, status, exceptions: log.exceptions, text: seen.text, probe, rest, seconds };
    } catch (error) {
      if (closing) throw error;
      const { confirmed, detail } = await board.stop();
      await board.resume().catch((cause) => board.halt(Halt.from(cause)));
      throw new Error(`${Halt.from(error).message}. ${confirmed ? 'Stop confirmed' : 'STOP NOT CONFIRMED'}: ${detail}`);
    } finally {
      log = new AttemptLog(board.dialect);
    }
  }

  return {
    ...board.identity,
    send(lines, options = {}) {
      const result = turn.then(() => send([lines].flat(), options));
      turn = result.catch(() => {});
      return result;
    },
    close: () => (closing ??= board.stop().finally(close)),
  };
}
