// Keeps the evidence of which inputs and outputs this board can report. A report leaves out whatever is off, but also
// whatever the board cannot report. So "not reported" means "off" only once the board has reported that input or
// output.

import type { JsonObject } from '../../json.js';
import { OUTPUT_KEYS, OUTPUTS, type Output } from '../../protocol/vocabulary.js';
import { type Command, REALTIME } from './command.js';
import { PIN_KEYS } from './report-keys.js';
import type { Traits } from './traits.js';

const TOGGLES: [Output, string][] = [
  ['flood', REALTIME['flood-toggle']],
  ['mist', REALTIME['mist-toggle']],
];

const NO_PINS =
  'this board has not yet reported any input as active, and some builds of Grbl report no inputs; trigger a switch or the probe first';
const unseenToggle = (output: Output) => `the ${output} was toggled, but the board never reported the change`;
const unseenOutput = (output: Output) =>
  `the ${output} may be on: this board has never reported it as on, and may be unable to report it`;

export class IoEvidence {
  #hasShownPins = false;
  readonly #seenOn = new Set<Output>();
  /**
   * Whether G-code last switched each output on or off. An output is absent while that is unknown, as after a macro.
   */
  readonly #commanded = new Map<Output, boolean>();
  /** The latest that we know of each output, from a report, from the modes or from an accepted line. */
  readonly #isOn = new Map<Output, boolean>();
  /**
   * The outputs that a real-time command has toggled, with no change seen since. A fork may report the G-code modes in
   * place of the pins, and a toggle does not change those. This was tried on a patched Grbl 1.1h.
   * Test: "is unchecked after a coolant toggle that never shows in a report".
   */
  readonly #toggled = new Set<Output>();

  constructor(private readonly showsPins: Traits['showsPins']) {}

  /** A report has listed an active input, and no line since then could have switched that field off. */
  get hasShownPins(): boolean {
    return this.#hasShownPins;
  }

  /** The outputs that may be on, whatever the board says. */
  get toggled(): Output[] {
    return [...this.#toggled];
  }

  /** The outputs that G-code last switched on. */
  get commandedOn(): Output[] {
    return OUTPUTS.filter((output) => this.#commanded.get(output));
  }

  /** For each key whose reported value may be wrong, the reason. */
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
      // "Off" means nothing for an output that this board has never reported as on.
      if (value !== undefined && this.#seenOn.has(output)) this.#take(output, !!value);
    }
  }

  modesListed(modes: JsonObject): void {
    for (const output of OUTPUTS) {
      const isOn = !!modes[OUTPUT_KEYS[output]];
      // On Grbl 1.1h the spindle has no enable pin, so `M3 S0` leaves it off.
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
