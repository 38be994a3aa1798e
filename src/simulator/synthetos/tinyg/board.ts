import type { Bench, Board, Observation } from '../../board.js';
import type { Contact } from '../../rig.js';
import { type Field, quote, serialize, withoutValues } from '../fields.js';
import { InPlaceHold } from '../hold.js';
import { inputChangedBy } from '../inputs.js';
import { SynthetosMachine } from '../machine.js';
import { observe } from '../observe.js';
import { defaultsOf, Settings, type Table } from '../settings.js';
import { STATE, STATUS } from '../status.js';
import { describe, parseTextCommand, printHelp, reasonFor, unitsOf } from '../text-mode.js';
import type { TinygBuild } from './builds.js';
import { Eeprom } from './eeprom.js';
import { withFooter } from './footer.js';
import { LineBuffers } from './line-buffers.js';
import { type Reply, Requests } from './requests.js';
import { tinygTable } from './settings.js';
import { Switches } from './switches.js';
import { Uart } from './uart.js';

const LINE_MS = 1;
const BOOT_MS = 30;
const BOOT_LOADER_MS = 4300;

/** What a reset builds anew. */
interface Boot {
  machine: SynthetosMachine;
  settings: Settings;
  requests: Requests;
  hold: InPlaceHold;
  switches: Switches;
  buffers: LineBuffers | undefined;
}

export class Tinyg implements Board {
  readonly crashed = false;
  private readonly table: Table;
  private readonly eeprom: Eeprom;
  private readonly uart: Uart;
  private boot: Boot;
  private booting = false;
  /** Build 449 quotes it in its alarms. */
  private lineAtHand = '';
  private working = false;
  private owesRxReport = false;

  constructor(
    private readonly build: TinygBuild,
    private readonly bench: Bench,
  ) {
    this.table = tinygTable(build, {
      rx: { read: () => this.boot.buffers?.free ?? this.uart.free },
      qf: { write: () => this.boot.hold.flush() },
    });
    this.eeprom = new Eeprom(bench.timeline, defaultsOf(this.table));
    this.uart = new Uart(bench, {
      setting: (key) => this.machine.setting(key),
      isDeafAt: (time) => this.booting || this.eeprom.isDeafAt(time),
      signal: (character) => this.signal(character),
      stored: (time) => this.saveOffsets(time),
    });
    this.boot = this.powerUp();
  }

  get machine(): SynthetosMachine {
    return this.boot.machine;
  }

  get bytesLost(): number {
    return this.uart.bytesLost;
  }

  get blocked(): boolean {
    return this.uart.blocked || this.shutDown || this.machine.planner.dwell?.endsAt === Infinity;
  }

  /** After a limit, build 440 acts on nothing but ^X. */
  private get shutDown(): boolean {
    return this.machine.state === STATE.tinygShutdown;
  }

  observe(): Observation {
    return observe(this.machine);
  }

  opened(): void {}

  contactChanged(name: Contact): void {
    const input = inputChangedBy(this.bench.rig, name);
    if (input && !this.booting) this.boot.switches.changed(input);
  }

  receive(text: string): void {
    this.uart.receive(text);
  }

  poll(): void {
    if (!this.working && !this.booting && !this.eeprom.busy) this.work();
    if (this.uart.hasOutput && !this.eeprom.busy) this.saveBehindReply();
    if (!this.eeprom.busy) this.uart.transmit();
  }

  private work(): void {
    const { machine, hold, switches, requests, buffers } = this.boot;
    if (switches.poll()) this.report();
    if (this.shutDown) return;
    hold.poll();
    machine.continueRoutine();
    // An arc's first report comes before its first segment, so it shows the target and the old `stat`.
    this.report();
    machine.continueArc();
    requests.awaitsPlanner &&= machine.planner.pending > 0;
    const ready = machine.wantsGcode && !requests.awaitsPlanner;
    const line = buffers ? buffers.take(ready) : ready ? this.uart.takeLine() : undefined;
    if (line === undefined) return;
    this.working = true;
    this.bench.timeline.after(LINE_MS, () => {
      this.working = false;
      this.dispatch(line);
    });
  }

  private powerUp(): Boot {
    const { timeline, defect, rig } = this.bench;
    const newer = this.build.generation === 449;
    const exception = (status: number, message: string) =>
      this.printJson([
        [
          'er',
          [
            ['fb', this.build.build.toFixed(2)],
            ['st', String(status)],
            ['msg', quote(message)],
          ],
        ],
      ]);
    const alarm = (status: number, message: string) => {
      if (newer && machine.alarmed) return;
      exception(
        status,
        newer && status >= STATUS.unknownKey && !message.includes(' - ') ? `${message} - ${this.lineAtHand}` : message,
      );
      if (newer) hold.latch(STATE.alarm);
      else machine.state = STATE.alarm;
    };
    const reply = (fields: Field[], status: number) => this.respond([{ fields, status }], 0);
    const host = { timeline, defect, rig, exception, alarm, reply, print: (line: string) => this.print(line) };
    const machine: SynthetosMachine = new SynthetosMachine(this.build, host, new Map(this.eeprom.saved));
    const settings = new Settings(this.table, machine);
    const hold = new InPlaceHold(machine, () => {
      if (!newer) this.uart.discardInput();
      this.owesRxReport = !newer;
    });
    const buffers = newer ? new LineBuffers(() => this.uart.takeLine()) : undefined;
    const switches = new Switches(this.build, machine);
    return {
      machine,
      settings,
      hold,
      switches,
      buffers,
      requests: new Requests(this.build, machine, settings, this.eeprom),
    };
  }

  private reset(): void {
    this.machine.powerOff();
    this.bench.timeline.clear();
    this.bench.restarted();
    this.uart.reset();
    this.eeprom.deferred = [];
    this.boot = this.powerUp();
    this.working = this.owesRxReport = false;
    this.booting = true;
    this.bench.timeline.after(this.bench.bootLoader ? BOOT_LOADER_MS : BOOT_MS, () => {
      this.booting = false;
      const fields = this.boot.requests.banner('SYSTEM READY');
      if (this.build.generation !== 449) return this.printReply({ fields, status: STATUS.ok }, 0, false);
      this.printJson([['sr', this.boot.requests.banner('Loading configs from EEPROM')]]);
      this.printJson([['sr', fields]]);
    });
  }

  /** Signals act wherever they stand, in a comment too. */
  private signal(character: string): boolean {
    const { machine, hold } = this.boot;
    if (this.shutDown && character !== '\x18') return false;
    if (character === '!') {
      if (machine.defect !== 'ignored-hold') hold.hold();
    } else if (character === '~') {
      hold.resume();
      if (machine.hold === 'off' && this.build.cycleOpensOn === 'line') machine.openCycle();
    } else if (character === '%') {
      if (this.build.generation === 440 || machine.hold !== 'off') hold.flush();
    } else if (character === '\x18') this.reset();
    else if (character === '\x05' && this.build.generation === 449) this.print('{"ack":true}');
    else return false;
    return true;
  }

  /** G10's offsets are written when no cycle is open and a serial buffer is in use: the firmware's test is inverted. */
  private saveOffsets(time?: number): void {
    const { eeprom, machine } = this;
    if (machine.inCycle) return;
    for (const name of eeprom.deferred.splice(0)) eeprom.save(name, machine.setting(name), time);
  }

  /** The reply leaves between the bytes that are saved, so it can be complete while the board still hears nothing. */
  private saveBehindReply(): void {
    const { eeprom, uart, bench } = this;
    const { outputLength } = uart;
    this.saveOffsets();
    const ms = Eeprom.replyMs(outputLength);
    if (eeprom.isDeafAt(bench.timeline.now + ms)) bench.timeline.after(ms, () => uart.transmit(outputLength));
  }

  private get inTextMode(): boolean {
    return this.machine.setting('ej') === 0;
  }

  private dispatch(line: string): void {
    const { machine, requests } = this.boot;
    const count = line.length + 1;
    this.lineAtHand = line;
    if (line.startsWith('{')) {
      machine.values.set('ej', 1);
      this.respond(requests.json(line), count);
      machine.reports.request('now');
    } else if (/^[$?Hh]/.test(line)) {
      machine.values.set('ej', 0);
      this.prompt(this.textCommand(line), line);
    } else if (this.inTextMode) {
      this.prompt(line === '' ? STATUS.ok : requests.gcode(line).status, line);
    } else if (line !== '') {
      // The firmware wraps the line in a JSON string, which the line's own first quote ends.
      this.respond([requests.gcode(line.replace(/".*/s, ''))], count);
      machine.reports.request(this.build.generation === 440 ? 'now' : 'later');
    }
  }

  private textCommand(line: string): number {
    const { settings, requests } = this.boot;
    const pair = parseTextCommand(line);
    if (/^h/i.test(line)) {
      printHelp(this.machine);
      return STATUS.ok;
    }
    if (!settings.knows(pair.name)) return STATUS.unknownKey;
    if (Number.isNaN(pair.value)) return STATUS.badNumber;
    const replies = requests.run([pair]);
    for (const { fields, status } of replies) {
      // `$ej=1` is answered in JSON, under an empty key.
      if (!this.inTextMode)
        this.respond(
          [{ fields: fields.map(([key, value]) => [key === 'ej' ? '' : key, value]), status }],
          line.length + 1,
        );
      else if (status === STATUS.ok) for (const text of describe(fields)) this.print(text);
    }
    return replies.at(-1)?.status ?? STATUS.ok;
  }

  private respond(replies: Reply[], count: number): void {
    const { setting } = this.machine;
    if (this.inTextMode || setting('jv') === 0) return;
    for (const [index, reply] of replies.entries()) {
      if (setting('jv') < this.build.bodiesFrom) reply.fields = withoutValues(reply.fields);
      this.printReply(reply, index === 0 ? count : 0, setting('fd') === 1 && reply.status !== STATUS.initializing);
    }
  }

  private printReply({ fields, status, unclosed = false }: Reply, count: number, footerInside: boolean): void {
    const style = {
      generation: this.build.generation,
      quoteKeys: this.machine.setting('js') === 1,
      footerInside,
      unclosed,
    };
    const line = withFooter(fields, status, this.boot.buffers?.free ?? count, style);
    if (line) this.print(line);
  }

  private prompt(status: number, line: string): void {
    if (this.machine.setting('tv') === 0) return;
    const fine = status === STATUS.ok || status === STATUS.nothingDone;
    this.print(`tinyg [${unitsOf(this.machine)}] ${fine ? 'ok>' : `err: ${reasonFor(status)}: ${line}`} `);
  }

  private report(): void {
    const { machine, settings } = this.boot;
    const status = machine.reports.takeStatus(settings.read);
    const queue = machine.reports.takeQueue(settings.read);
    if (this.inTextMode) {
      for (const fields of [status, queue]) if (fields) this.print(serialize(fields, false).slice(1, -1));
    } else {
      if (status) this.printJson([['sr', status]]);
      if (queue) this.printJson(queue);
    }
    if (this.owesRxReport) this.print(`{"rx":${this.uart.free}}`);
    this.owesRxReport = false;
  }

  private printJson(fields: Field[]): void {
    this.print(serialize(fields, this.machine.setting('js') === 1));
  }

  private print(line: string): void {
    this.uart.print(`${line}\n`);
  }
}
