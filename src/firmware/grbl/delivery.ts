import type { Purpose } from '../../board/events.js';
import type { JsonObject } from '../../json.js';
import type { Line } from '../driver.js';
import { type Channel, MARKER } from './channel.js';
import { readCommand } from './command.js';
import { isHolding } from './rest.js';

/** Sends one line at a time, since there is no flow control, and puts right what each line leaves behind. */
export class Delivery {
  /** The last answered line that has been seen to. */
  #done?: Channel['last'];
  #waitsOut = false;
  #waitedMs = 0;
  /** Our own lines that are to go before any other. */
  readonly #chores = new Set<string>();

  constructor(private readonly channel: Channel) {}

  get stalled(): boolean {
    const { rest, owed, isDeaf } = this.channel;
    return owed.length > 0 && (rest === 'held' || isDeaf);
  }

  /** The board may be deaf, even to a real-time command. */
  get isSaving(): boolean {
    return this.#waitsOut || this.channel.owed.some(({ command }) => command.saves);
  }

  /** How long, in all, waits of our own may have kept the machine from its work. */
  get waitedMs(): number {
    return this.#waitedMs;
  }

  async awaitAnswers(): Promise<void> {
    const { channel } = this;
    for (;;) {
      await channel.link.until(() => channel.owed.length === 0 && !channel.isRestarting);
      const [chore] = channel.isDeaf ? [] : this.#chores;
      if (channel.last !== this.#done) await this.#followUp();
      else if (channel.needsMarker) this.#write(MARKER, 'query', true);
      else if (chore && this.#chores.delete(chore)) this.#write(chore, 'query');
      else return;
    }
  }

  async awaitRoom(line: Line): Promise<void> {
    await this.awaitAnswers();
    const { unit } = readCommand(line.text);
    // Reports do not say which line is running, so they could not be put into its units.
    if (unit !== undefined && unit !== this.channel.decoder.unit && !this.channel.rest) {
      const { link, watch } = this.channel;
      const startedAt = link.clock.now();
      await link.until(() => this.channel.rest !== undefined);
      if (watch.times.busy > startedAt) this.#waitedMs += link.clock.now() - startedAt;
    }
  }

  /** Sends a line that only reads. Undefined if it is refused, or if the board reads no line. */
  async ask(text: string): Promise<JsonObject | undefined> {
    const { channel } = this;
    await channel.askUntil(() => channel.watch.state !== '');
    if (isHolding(channel.watch.state) || channel.isDeaf || this.stalled) return undefined;
    await this.awaitAnswers();
    this.#write(text, 'query');
    await channel.link.until(() => channel.owed.length === 0 || this.stalled);
    const { line, reply } = channel.last ?? {};
    return channel.owed.length === 0 && line?.text === text && !reply?.refused ? reply?.body : undefined;
  }

  /** Has the board tell what its reports leave out. */
  learnWhatIsHidden(): void {
    const { decoder } = this.channel;
    if (decoder.unit === undefined) this.#chores.add('$G');
    if (decoder.lacksMask) this.#chores.add('$10');
    else if (decoder.hidesOffset && !decoder.knowsOffset) this.#chores.add('$G').add('$#');
  }

  async #followUp(): Promise<void> {
    const { channel } = this;
    const { link, last, traits, decoder } = channel;
    this.#done = last;
    if (!last) return;
    const { command, reply, at, line, isMarker } = last;
    // On grblHAL an error sticks until an empty line, and FluidNC explains one after its reply.
    if (reply.refused && line.text !== '') return this.#write('', 'fence');
    const saves = command.saves && (traits.savesG92 || !command.compact.includes('g92'));
    if ((saves || command.restarts) && !reply.refused) {
      // grblHAL saves after its reply, once the machine is idle, and answers no question until it is done.
      this.#waitsOut = true;
      await link.until(() => channel.rest !== undefined || channel.isRestarting);
      await link.sleep(at + traits.afterSaveMs - link.clock.now());
      this.#waitsOut = false;
    }
    // Not every firmware hurries to report a new offset, and until then no report has a work position.
    if (command.shifts || isMarker) await channel.askUntil(() => decoder.knowsOffset || decoder.hidesOffset);
    if (!command.onlyReads && channel.watch.times.busy < at) this.#waitedMs += link.clock.now() - at;
    if (!reply.refused && (!command.onlyReads || isMarker || '10' in reply.body)) this.learnWhatIsHidden();
  }

  #write(text: string, own: Purpose, isMarker = false): void {
    this.channel.write({ text, own, group: this.channel.link.group }, isMarker);
  }
}
