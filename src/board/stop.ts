import { BOOT_MS, isStopped, type Stop, type StopTools } from '../protocol/dialect.js';
import type { Channel } from './channel.js';
import { readDirectly } from './handshake.js';
import { lastHeard } from './link.js';

const READ_MS = 400;
const SAVING_MS = 500;

/** Runs the firmware's stop sequence on a channel that nothing else uses any more. */
export async function stopMachine(channel: Channel): Promise<Stop> {
  const { link, dialect, machine, flight } = channel;
  const hasDwell = machine.work.dwellMs > 0 || flight.lines.some(({ command }) => command?.dwellMs);
  const dwellMayRun = hasDwell && machine.rest !== 'held';
  // While the board saves a setting it hears nothing, not even a hold.
  await link.until(() => !flight.lines.some(({ deafMs }) => deafMs > 0), SAVING_MS);
  await link.sleep(Math.min(SAVING_MS, channel.deafUntil - link.clock.now()));
  link.route = (message) => {
    const isOurs = message.kind === 'exception' && message.body.st === dialect.stopException;
    return isOurs || message.kind === 'reply' || message.kind === 'prompt' ? { own: 'stop' } : undefined;
  };

  const tools: StopTools = {
    dwellMayRun,
    answers: channel.answers,
    modes: channel.modes,
    expect: (data, wanted, ms) => link.expect(data, 'stop', wanted, ms),
    read: (keys) => readDirectly(link, keys, 'stop', READ_MS),
    async standstill(ms) {
      const deadline = link.clock.now() + ms;
      do {
        const qr = (await tools.read(['qr']))?.qr;
        const stat = (await tools.read(['stat']))?.stat;
        const isEmpty = typeof qr === 'number' && qr >= machine.idleQueue;
        if (typeof stat === 'number' && (stat === dialect.fatalState || (isStopped(stat) && isEmpty))) return true;
        await link.sleep(dialect.probeEveryMs);
      } while (link.clock.now() < deadline);
      return false;
    },
    async reset(why) {
      const banner = await tools
        .expect(dialect.reset, ({ kind }) => kind === 'banner', BOOT_MS)
        .catch((error) => {
          if (!link.lost) throw error;
        });
      if (banner) return { confirmed: true, detail: `${why}, so the board was reset; its position is lost` };
      const result = link.lost
        ? 'the port then dropped, as it does on a reset over USB'
        : `no banner came; ${lastHeard(link)}`;
      return { confirmed: false, detail: `${why}, so a reset was sent; ${result}` };
    },
  };
  return dialect.stop(tools);
}
