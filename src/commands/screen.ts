import kleur from 'kleur';
import { printable } from '../printable.js';
import type { Screen } from '../reporters/live.js';

const CLEAR_LINE = '\r\x1b[2K';
/** Turns the terminal's wrapping off, so that a line of wide characters stays one line. */
const [NO_WRAP, WRAP] = ['\x1b[?7l', '\x1b[?7h'];

/** `onClosed` is called as soon as a write fails, so that not one more line goes to the board. */
export function screenOn(stream: NodeJS.WriteStream, onClosed: () => void): Screen {
  const showsProgress = stream.isTTY && process.env.TERM !== 'dumb';
  let progress = '';
  const put = (target: NodeJS.WriteStream, text: string) => {
    if (progress) stream.write(CLEAR_LINE);
    progress = '';
    if (text) target.write(text);
    if (target.errored) onClosed();
  };
  return {
    write: (text) => put(stream, text),
    alert: (text) => put(process.stderr, text),
    progress(text) {
      if (!showsProgress) return;
      put(stream, text && NO_WRAP + kleur.dim(printable(text).slice(0, (stream.columns || 80) - 1)) + WRAP);
      progress = text;
    },
  };
}
