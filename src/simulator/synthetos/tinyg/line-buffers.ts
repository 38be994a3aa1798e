const BUFFERS = 12;
const CONTROL = /^[{$?Hh]/;

/** Build 449 reads whole lines ahead, and takes JSON and text commands out of turn. */
export class LineBuffers {
  private lines: string[] = [];

  constructor(private readonly nextLine: () => string | undefined) {}

  /** One buffer holds the line at hand, and one is being filled. */
  get free(): number {
    return Math.max(0, BUFFERS - 2 - this.lines.length);
  }

  take(gcodeToo: boolean): string | undefined {
    while (this.lines.length < BUFFERS - 1) {
      const line = this.nextLine()?.replace(/^[ \t"]+/, '');
      if (line === undefined) break;
      if (line !== '') this.lines.push(line);
    }
    const control = this.lines.findIndex((line) => CONTROL.test(line));
    return control >= 0 ? this.lines.splice(control, 1)[0] : gcodeToo ? this.lines.shift() : undefined;
  }
}
