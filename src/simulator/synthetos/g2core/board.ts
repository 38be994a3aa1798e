import type { Bench, Board, Observation } from '../../board.js';
import type { Contact } from '../../rig.js';
import { type Field, quote, serialize, withoutValues } from '../fields.js';
import { normalize } from '../gcode/block.js';
import { inputChangedBy } from '../inputs.js';
import { RESERVED_SLOTS, SynthetosMachine } from '../machine.js';
import { observe } from '../observe.js';
import { defaultsOf, Settings, type Table } from '../settings.js';
import { STATUS } from '../status.js';
import { describe, parseTextCommand, printHelp, reasonFor, unitsOf } from '../text-mode.js';
import type { G2coreBuild } from './builds.js';
import { Input, type Line } from './input.js';
import { type Reply, Requests } from './requests.js';
import { g2coreTable } from './settings.js';
import type { Stops } from './stops.js';
import { Stops100 } from './stops-100.js';
import { Stops101 } from './stops-101.js';
import { Stops10106 } from './stops-101-06.js';
import { Switches } from './switches.js';

const STOPS = { 100: Stops100, 101.03: Stops101, 101.06: Stops10106 };
const BOOT_MS = 400;
const OUTPUT_BUFFER = 512;
const EJ = { text: 0, auto: 2 };
const JV = { silent: 0, errors: 6 };

/** What a reset builds anew. */
interface Boot {
  machine: SynthetosMachine;
  settings: Settings;
  requests: Requests;
  stops: Stops;
  switches: Switches;
  input: Input;
}

export class G2core implements Board {
  readonly bytesLost = 0;
  crashed = false;
  private readonly table: Table;
  private boot: Boot;
  private booting = false;
  /** Under `ej` 2, whether the last command was a text one. */
  private lastWasText = false;

  constructor(
    private readonly build: G2coreBuild,
    private readonly bench: Bench,
  ) {
    this.table = g2coreTable(build, () => this.boot.stops.clear());
    this.boot = this.powerUp();
  }

  get machine(): SynthetosMachine {
    return this.boot.machine;
  }

  get blocked(): boolean {
    return this.boot.input.full || this.machine.hold === 'stuck';
  }

  observe(): Observation {
    return observe(this.machine);
  }

  opened(): void {
    if (this.crashed || this.booting) return;
    for (const key of ['sv', 'qv', 'ej']) this.machine.values.set(key, this.table.settings.get(key)?.initial ?? 0);
    this.boot.input.reopened();
    this.bench.timeline.inBackground(this.build.bannerMs, () => this.respond([this.boot.requests.banner()], 1));
  }

  receive(text: string): void {
    if (!this.crashed && !this.booting) this.boot.input.receive(text);
  }

  contactChanged(name: Contact): void {
    const input = inputChangedBy(this.bench.rig, name);
    if (input && !this.crashed && !this.booting) this.boot.switches.changed(input);
  }

  poll(): void {
    while (!this.crashed && !this.booting) {
      const { machine, stops, switches, input } = this.boot;
      switches.poll();
      stops.poll();
      machine.continueRoutine();
      // A routine can end in an alarm.
      stops.poll();
      machine.continueArc();
      this.report();
      const takesGcode = machine.wantsGcode && !stops.blocksGcode;
      const holding = machine.hold !== 'off';
      // Looking for a line can free room even when there is none.
      const line =
        input.takeControl(holding) ?? (takesGcode ? (input.takeLine() ?? input.takeControl(holding)) : undefined);
      if (!line) return;
      this.dispatch(line);
    }
  }

  private powerUp(): Boot {
    const { timeline, defect, rig } = this.bench;
    const machine = new SynthetosMachine(
      this.build,
      {
        timeline,
        defect,
        rig,
        print: (line) => this.print(line),
        reply: (fields, status) => this.respond([{ fields, status }], 1),
        exception: (status, message) => this.exception(status, message),
        alarm: (status, message) => this.boot.stops.alarm(status, message),
      },
      defaultsOf(this.table),
    );
    const settings = new Settings(this.table, machine);
    const input = new Input();
    const wiring = {
      dropEarlierInput: () => input.dropToControl(),
      dropAllInput: () => input.dropAll(),
      crash: () => this.crash(),
    };
    const stops = new STOPS[this.build.generation](machine, wiring);
    const switches = new Switches(machine, stops, () => this.reset());
    return { machine, settings, stops, switches, requests: new Requests(this.build, machine, settings, stops), input };
  }

  private reset(): void {
    this.machine.powerOff();
    this.bench.timeline.clear();
    this.bench.restarted();
    this.boot = this.powerUp();
    this.booting = true;
    this.bench.timeline.after(BOOT_MS, () => {
      this.booting = false;
      this.respond([this.boot.requests.banner()], 1);
    });
  }

  private crash(): void {
    this.crashed = true;
    this.machine.flush();
    this.bench.timeline.clear();
  }

  private get inTextMode(): boolean {
    const mode = this.machine.setting('ej');
    return mode === EJ.text || (mode === EJ.auto && this.lastWasText);
  }

  private dispatch({ text, count }: Line): void {
    const { machine, requests } = this.boot;
    const line = text.replace(/^[ \t]+/, '');
    if (this.signal(line)) return;
    if (line === '') {
      // A line of blanks is taken for a text command.
      this.lastWasText = true;
      if (this.inTextMode) this.prompt(STATUS.ok, line);
    } else if (line.startsWith('{')) {
      this.lastWasText = false;
      this.respond(requests.json(line).map(this.atVerbosity), count);
      machine.reports.request('later');
    } else if (/^[$?Hh]/.test(line)) {
      this.lastWasText = true;
      this.textCommand(line, count);
    } else if (this.hangsOn(line)) {
      this.crash();
    } else if (this.inTextMode) {
      this.prompt(requests.gcode(line).status, line);
    } else {
      this.respond([requests.gcode(line)], count);
      machine.reports.request('later');
    }
  }

  /** On build 101.06, a G28 whose first move fills a planner that has not started waits for a slot for ever. */
  private hangsOn(line: string): boolean {
    const { planner } = this.machine;
    const fills = planner.free === RESERVED_SLOTS + 1 && planner.starting;
    return this.build.generation === 101.06 && fills && /G(28|30)[XYZABC]/.test(normalize(line));
  }

  /** Acts on a line that begins with a signal. The rest of such a line is lost. */
  private signal(line: string): boolean {
    const { stops, input, machine } = this.boot;
    const first = line.charAt(0);
    if (first === '%') input.dropToControl();
    const actions: Record<string, () => void> = {
      '!': () => machine.defect !== 'ignored-hold' && stops.hold(),
      '~': () => stops.resume(),
      '%': () => machine.hold !== 'off' && stops.flush(),
      '\x04': () => stops.kill(),
      '\x05': () => this.print('{"ack":true}'),
      '\x18': () => this.reset(),
    };
    actions[first]?.();
    return first in actions;
  }

  private textCommand(line: string, count: number): void {
    const { settings, requests } = this.boot;
    const pair = parseTextCommand(line);
    let status: number = STATUS.ok;
    if (line.startsWith('H')) {
      printHelp(this.machine);
      this.respond([requests.banner()], count);
    } else if (!settings.knows(pair.name)) status = STATUS.unknownKey;
    else if (Number.isNaN(pair.value)) status = STATUS.badNumber;
    else {
      // In JSON mode a member of a group comes back without the group's name: `$xvm` as `vm`.
      if (!this.inTextMode) pair.key = settings.shortName(pair.name);
      const replies = requests.run([pair]);
      this.respond(replies.map(this.atVerbosity), count);
      status = replies.at(-1)?.status ?? status;
    }
    if (this.inTextMode) this.prompt(status, line);
  }

  private readonly atVerbosity = (reply: Reply): Reply =>
    this.machine.setting('jv') < this.build.bodiesFrom && !this.inTextMode
      ? { ...reply, fields: withoutValues(reply.fields) }
      : reply;

  private respond(replies: Reply[], firstCount: number): void {
    const verbosity = this.machine.setting('jv');
    for (const [index, { fields, status }] of replies.entries()) {
      if (this.inTextMode) {
        if (status === STATUS.ok) for (const line of describe(fields)) this.print(line);
      } else if (verbosity !== JV.silent && (verbosity !== JV.errors || status !== STATUS.ok)) {
        const line = serialize([
          ['r', fields],
          ['f', `[1,${status},${index === 0 ? firstCount : 1}]`],
        ]);
        this.bench.send(`${line}\n`.slice(0, OUTPUT_BUFFER));
      }
    }
  }

  private prompt(status: number, line: string): void {
    if (this.machine.setting('tv') === 0) return;
    const fine = status === STATUS.ok || status === STATUS.nothingDone;
    this.print(`g2core[${unitsOf(this.machine)}] ${fine ? 'ok>' : `err[${status}]: ${reasonFor(status)}: ${line}`} `);
  }

  private report(): void {
    const { machine, settings } = this.boot;
    const status = machine.reports.takeStatus(settings.read);
    if (status) this.printFields([['sr', status]]);
    const queue = machine.reports.takeQueue(settings.read);
    if (queue && machine.setting('jv') !== JV.silent) this.printFields(queue);
  }

  private printFields(fields: Field[]): void {
    for (const line of this.inTextMode ? describe(fields) : [serialize(fields)]) this.print(line);
  }

  private exception(status: number, message: string): void {
    this.print(
      serialize([
        [
          'er',
          [
            ['fb', String(this.build.build)],
            ['st', String(status)],
            ['msg', quote(message)],
          ],
        ],
      ]),
    );
  }

  private print(line: string): void {
    this.bench.send(`${line}\n`);
  }
}
