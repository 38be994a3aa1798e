import type { Driver, Family, Greeting } from '../protocol/driver.js';
import { Halt } from '../protocol/halt.js';
import type { Link } from '../protocol/link.js';
import { greet, notDriven } from './greeting.js';
import { OLD_GRBL } from './strangers.js';

/** A board that is not busy has answered all of the handshake by then. */
const PROMPT_MS = 600;

export async function findDriver(link: Link, bootWait?: number): Promise<Driver> {
  const { family, greeting } = await greet(link, bootWait);
  // Grbl 1.0 words its errors as 1.1 does, and shows its age only in a report.
  const unlisten = link.listen((event) => {
    if ('message' in event && OLD_GRBL.sign.test(event.data)) link.halt(Halt.from(notDriven(OLD_GRBL.guess)));
  });
  return family
    .connect(link, greeting)
    .catch((error) => leave(link, family, greeting, error))
    .finally(unlisten);
}

/** A board that keeps the handshake waiting is likely to be busy with another program's lines. */
function leave(link: Link, { hold }: Family, { at }: Greeting, error: unknown): never {
  if (error instanceof Halt && error.outcome === 'interrupted' && !link.lost) {
    const holds = hold !== undefined && link.clock.now() - at > PROMPT_MS;
    link.recover();
    if (holds) link.write(hold, 'stop');
    const detail = `the handshake was not over, so ${holds ? 'only a hold' : 'nothing'} was sent`;
    link.emit({ mark: 'stopped', confirmed: false, detail });
  }
  throw error;
}
