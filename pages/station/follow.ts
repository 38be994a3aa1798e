import { patched } from '../../src/station/patch.js';
import type { Frame, Holder, State } from '../../src/station/view.js';
import { Refused, request } from './api.js';

/** The server sends something every second. */
const SILENCE_MS = 2500;
const RETRY_MS = 1000;
const POLL_MS = 150;
/** A browser opens six connections to a server for all its tabs, and a Stop must find one free. */
const STREAM_LOCKS = ['stream 1', 'stream 2', 'stream 3'];

export interface Follower {
  show(state: State, you: Holder): void;
  lost(why: string): void;
}

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Keeps up with the server, and finds it again when it is lost. Resolves only when the key is refused. */
export async function follow({ show, lost }: Follower): Promise<void> {
  for (;;) {
    try {
      if (await withStreamLock(() => stream(show))) throw new Error('The server closed the connection.');
      const { you, ...state } = await (await request('state', undefined, AbortSignal.timeout(SILENCE_MS))).json();
      show(state, you);
      await sleep(POLL_MS);
    } catch (error) {
      if (error instanceof Refused && [401, 429].includes(error.status)) return;
      lost(error instanceof Refused ? error.message : 'The connection to the server is lost.');
      await sleep(RETRY_MS);
    }
  }
}

/** False if other tabs hold every lock. */
async function withStreamLock(use: () => Promise<void>): Promise<boolean> {
  for (const name of STREAM_LOCKS) {
    if (await navigator.locks.request(name, { ifAvailable: true }, (lock) => lock && use().then(() => true)))
      return true;
  }
  return false;
}

/** EventSource cannot send a key, other than in the address. */
async function stream(show: Follower['show']): Promise<void> {
  const end = new AbortController();
  let watchdog = setTimeout(() => end.abort(), SILENCE_MS);
  let [text, you, state]: [string, Holder?, State?] = [''];
  try {
    const { body } = await request('events', undefined, end.signal);
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => end.abort(), SILENCE_MS);
      const lines = (text + chunk.value).split('\n\n');
      text = lines.pop() ?? '';
      for (const line of lines) {
        const frame: Frame = JSON.parse(line.slice('data: '.length));
        you = frame.you ?? you;
        state = frame.state ?? (frame.patch ? patched(state, frame.patch) : state);
      }
      if (state && you) show(state, you);
    }
  } finally {
    clearTimeout(watchdog);
    end.abort();
  }
}
