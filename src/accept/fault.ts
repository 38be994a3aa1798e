import { Halt } from '../protocol/halt.js';

/** Something is wrong with the machine that makes further motion unsafe. No flag lets the run go on after it. */
export class Fault extends Halt {
  constructor(message: string) {
    super('failed', message);
  }
}
