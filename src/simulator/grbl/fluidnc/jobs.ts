interface Job {
  name: string;
  lines: string[];
  taken: number;
}

/** The files and macros that FluidNC is running. A new one interrupts the one before it. */
export class Jobs {
  private stack: Job[] = [];

  /** The field of a status report that shows the job. */
  get field(): string | undefined {
    const job = this.stack.at(-1);
    return job && `SD:${((100 * job.taken) / job.lines.length).toFixed(2)},${job.name}`;
  }

  start(name: string, lines: string[]): void {
    if (lines.some(Boolean)) this.stack.push({ name, lines, taken: 0 });
  }

  /** A job is over when the line behind its last is asked for. Its last moves may still be running then. */
  takeLine(): string | undefined {
    const job = this.stack.at(-1);
    if (!job) return undefined;
    if (job.taken < job.lines.length) return job.lines[job.taken++];
    this.stack.pop();
    return this.takeLine();
  }

  abort(): void {
    this.stack = [];
  }
}
