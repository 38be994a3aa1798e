import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { requireBinary } from '@lydell/node-pty/requireBinary.js';

/** The board's side of a raw pseudo-terminal. `path` opens as a serial port, any number of times, until `unplug`. */
export function openPty() {
  // The library's own `open` adds a reader that steals the port's bytes.
  const { master, slave, pty: path } = requireBinary('pty.node').open(80, 24);
  // While one handle on the port stays open, the master outlives each client.
  const keeper = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
  closeSync(slave);
  execFileSync('stty', ['raw', '-echo', '-iexten'], { stdio: [keeper, 'ignore', 'inherit'] });

  // Every child process would inherit the master and so keep the port plugged in. Only these two may hold it.
  const reader = spawn('cat', { stdio: [master, 'pipe', 'ignore'] });
  const writer = spawn('cat', { stdio: ['pipe', master, 'ignore'] });
  closeSync(master);
  writer.stdin.on('error', () => {});
  const gone = Promise.all([once(reader, 'exit'), once(writer, 'exit')]).then(() => closeSync(keeper));

  return {
    path,
    write: (bytes) => void writer.stdin.write(bytes),
    onData: (listener) => void reader.stdout.on('data', listener),
    async unplug() {
      reader.stdout.destroy();
      writer.stdin.destroy();
      reader.kill('SIGKILL');
      writer.kill('SIGKILL');
      await gone;
    },
  };
}

/** Puts a board, such as the simulator, behind a pseudo-terminal. It is opened once, however many clients follow. */
export async function servePty(open) {
  const pty = openPty();
  try {
    const board = await open({ data: pty.write, lost: pty.unplug });
    pty.onData((bytes) => board.write(bytes));
    return { path: pty.path, unplug: async () => void (await Promise.all([pty.unplug(), board.close()])) };
  } catch (error) {
    await pty.unplug();
    throw error;
  }
}
