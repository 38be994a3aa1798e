import type { JsonObject } from '../../json.js';
import { OUTPUT_KEYS, OUTPUTS, type Output } from '../../protocol/vocabulary.js';
import { type Command, REALTIME } from './command.js';
import { PIN_KEYS } from './status.js';
import type { Traits } from './traits.js';

const TOGGLES: [Output, string][] = [
  ['flood', REALTIME['flood-toggle']],
  ['mist', REALTIME['mist-toggle']],
];

const NO_PINS =
  'this board has not yet reported any input as active, and a Grbl can be built to report none; press a switch or the probe first';
const unseenToggle = (output: Output) => `the ${output} was toggled, and the board never reported the change`;
const unseenOutput = (output: Output) =>
  `the ${output} may have been switched on, and this board has never reported it on, so it may be unable to report it`;

/**
 * Knows which inputs and outputs this board is known to report. A report leaves out whatever is off, and also whatever
 * the board cannot report, so "not reported" means "off" only for these.
 */
export class KnownIo {
  #hasShownPins = false;
  readonly #seenOn = new Set<Output>();
  /** What the parser was last told. An output is absent while that is unknown, as after a macro. */
  readonly #commanded = new Map<Output, boolean>();
  /** The newest word on each output, from a report, the modes or an accepted line. */
  readonly #isOn = new Map<Output, boolean>();
  /** Toggled, with no change seen since. Some firmwares report the parser's modes, which a toggle does not reach. */
  readonly #toggled = new Set<Output>();

  constructor(private readonly showsPins: Traits['showsPins']) {}

  /** A report has listed an active input, since the last line that could switch that field off. */
  get hasShownPins(): boolean {
    return this.#hasShownPins;
  }

  /** The outputs that may be on, whatever the board says. */
  get toggled(): Output[] {
    return [...this.#toggled];
  }

  /** The outputs that the parser was last told to switch on. */
  get commandedOn(): Output[] {
    return OUTPUTS.filter((output) => this.#commanded.get(output));
  }

  /** Why a key of the reports may be wrong, by key. */
  get doubts(): Record<string, string> {
    const pins = this.showsPins === 'by build' && !this.#hasShownPins ? PIN_KEYS.map((key) => [key, NO_PINS]) : [];
    const outputs = OUTPUTS.flatMap((output) => {
      const key = OUTPUT_KEYS[output];
      if (this.#toggled.has(output)) return [[key, unseenToggle(output)]];
      return this.#commanded.get(output) !== false && !this.#seenOn.has(output) ? [[key, unseenOutput(output)]] : [];
    });
    return Object.fromEntries([...pins, ...outputs]);
  }

  wasSeenOn(output: Output): boolean {
    return this.#seenOn.has(output);
  }

  sentBytes(bytes: string): void {
    for (const [output, byte] of TOGGLES) if (bytes.includes(byte)) this.#toggled.add(output);
  }

  accepted({ switches }: Command): void {
    for (const output of OUTPUTS) {
      const isOn = switches[output];
      if (isOn !== undefined) this.#commanded.set(output, isOn);
      this.#take(output, isOn);
    }
  }

  reported(values: JsonObject, listsPins: boolean): void {
    this.#hasShownPins ||= listsPins;
    for (const output of OUTPUTS) {
      const value = values[OUTPUT_KEYS[output]];
      if (value) this.#seenOn.add(output);
      // An output that this board has never reported on reads as off in any case.
      if (value !== undefined && this.#seenOn.has(output)) this.#take(output, !!value);
    }
  }

  toldModes(modes: JsonObject): void {
    for (const output of OUTPUTS) {
      const isOn = !!modes[OUTPUT_KEYS[output]];
      // Grbl has no enable pin, so `M3 S0` is off.
      this.#commanded.set(output, isOn && (output !== 'spindle' || modes.sps !== 0));
      this.#take(output, isOn);
    }
  }

  forgetModes(): void {
    this.#commanded.clear();
  }

  forgetPins(): void {
    this.#hasShownPins = false;
  }

  restarted(): void {
    this.#isOn.clear();
    this.#toggled.clear();
  }

  #take(output: Output, isOn: boolean | undefined): void {
    if (isOn === undefined) return;
    if (isOn !== !!this.#isOn.get(output)) this.#toggled.delete(output);
    this.#isOn.set(output, isOn);
  }
}
