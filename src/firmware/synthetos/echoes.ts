import { lineText, type Message } from '../../protocol/vocabulary.js';
import { classify } from './classify.js';
import { SIGNAL } from './command.js';

// With `{ee:1}` TinyG echoes each line that it reads. This tells those echoes from the board's own lines.

/** How many of our last lines may still be echoed. Chosen: twice as many as can be unanswered. */
const KEPT = 16;
const NOT_ECHOED = new RegExp(`[${Object.values(SIGNAL).join('')}]`, 'g');

export class Echoes {
  #due: string[] = [];
  #isEchoing = false;

  sent(data: string): void {
    const line = data.trim();
    const forms = new Set([line, line.replace(NOT_ECHOED, '')].filter(Boolean));
    this.#due = [...this.#due, ...forms].slice(-KEPT);
  }

  /**
   * TinyG 440.21 echoes each byte as it reads it. So a report can arrive in the middle of an echo.
   * Test: "a status report that arrives in the middle of an echoed line is read".
   */
  *read(data: string): Generator<{ data: string; message: Message }> {
    const text = lineText(data).trim();
    const start = this.#isEchoing ? (/^.+?(?=\{"?(sr|qr|er)"?:[{\d])/.exec(text)?.[0] ?? '') : '';
    const broken = start && !this.#due.includes(text) ? this.#due.findIndex((line) => line.startsWith(start)) : -1;
    if (broken >= 0) {
      this.#due.splice(broken, 1, start, this.#due[broken]?.slice(start.length) ?? '');
      const end = data.indexOf(start) + start.length;
      for (const part of [data.slice(0, end), data.slice(end)]) yield* this.read(part);
      return;
    }
    const echo = this.#due.indexOf(text);
    if (echo >= 0) this.#due.splice(echo, 1);
    this.#isEchoing ||= echo >= 0;
    yield { data, message: echo >= 0 ? { kind: 'echo' } : classify(data) };
  }
}
