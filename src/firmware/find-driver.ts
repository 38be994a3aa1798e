// Connects the right driver to an open link: it greets the board, and then runs the handshake of the family that
// answered.

import type { Driver, Family, Greeting } from '../protocol/driver.js';
import { Halt } from '../protocol/halt.js';
import type { Link } from '../protocol/link.js';
import { greet, notDriven } from './greeting.js';
import { OLD_GRBL } from './strangers.js';

/**
 * A handshake that takes longer suggests a busy board. Chosen: an idle board answers the whole handshake well within
 * this.
 */
const PROMPT_MS = 600;

export async function findDriver(link: Link, bootWait?: number): Promise<Driver> {
  const { family, greeting } = await greet(link, bootWait);
  // Grbl 1.0 has the same error replies as 1.1, so the greeting accepts it. Only its first status report shows its age.
  // Test: "is refused when its status report has the old form".
  const unlisten = link.listen((event) => {
    if ('message' in event && OLD_GRBL.sign.test(event.data)) link.halt(Halt.from(notDriven(OLD_GRBL.guess)));
  });
  return family
    .connect(link, greeting)
    .catch((error) => leave(link, family, greeting, error))
    .finally(unlisten);
}

/**
 * Handles an interrupt during the handshake, when there is no driver yet to stop the machine. A slow board is probably
 * running another program's lines, so it gets a feed hold. The stop is reported as not confirmed.
 */
function leave(link: Link, { hold }: Family, { at }: Greeting, error: unknown): never {
  if (error instanceof Halt && error.outcome === 'interrupted' && !link.lost) {
    const holds = hold !== undefined && link.clock.now() - at > PROMPT_MS;
    link.recover();
    if (holds) link.write(hold, 'stop');
    const detail = `the handshake had not finished, so ${holds ? 'only a hold' : 'nothing'} was sent`;
    link.emit({ mark: 'stopped', confirmed: false, detail });
  }
  throw error;
}
