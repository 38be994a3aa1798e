import { lineText, type Message } from '../../protocol/vocabulary.js';
import { classify } from './classify.js';
import { SIGNAL } from './command.js';

const KEPT = 16;
const NOT_ECHOED = new RegExp(`[${Object.values(SIGNAL).join('')}]`, 'g');

/** Tells TinyG's echoes from its own lines. It echoes each byte as it reads it, so a report can land inside an echo. */
export class Echoes {
  #due: string[] = [];
  #isEchoing = false;

  sent(data: string): void {
    const line = data.trim();
    const forms = new Set([line, line.replace(NOT_ECHOED, '')].filter(Boolean));
    this.#due = [...this.#due, ...forms].slice(-KEPT);
  }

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
