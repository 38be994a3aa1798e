import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { UsageError } from '../errors.js';
import { packaged } from '../packaged.js';
import type { Job, Search } from './archive-thread.js';
import type { KeptRuns } from './view.js';

/** Reads the kept runs on a thread of its own, since a large record would hold up a Stop and skew a test's timing. */
export class Archive {
  #thread?: Worker;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly folder: string) {}

  /** The newest first. A run that is under way is not among them. */
  search(search: Search): Promise<KeptRuns> {
    return this.#ask({ search });
  }

  render(id: string, format: 'json' | 'html'): Promise<Uint8Array<ArrayBuffer> | undefined> {
    return this.#ask({ id, format });
  }

  async close(): Promise<void> {
    await this.#thread?.terminate();
  }

  #ask<T>(job: Job): Promise<T> {
    const answer = this.#turn.then(async () => {
      this.#thread ??= this.#start();
      this.#thread.postMessage(job);
      const [{ value, fault }] = await once(this.#thread, 'message');
      if (fault) throw new UsageError(fault);
      return value;
    });
    this.#turn = answer.catch(() => {});
    return answer;
  }

  #start(): Worker {
    const script = packaged('dist/station/archive-thread.js');
    const thread = new Worker(script, { workerData: this.folder }).on('error', () => {
      this.#thread = undefined;
    });
    thread.unref();
    return thread;
  }
}
