import { type Contact, type Rig, SWITCHES } from '../rig.js';

/** Both firmwares number their inputs from X min, 1, to Z max, 6. The probe is wired beside the Z min switch. */
export const PROBE_INPUT = 5;

export function isInputClosed(rig: Rig, input: number): boolean {
  const name = SWITCHES[input - 1];
  return name !== undefined && (rig.isClosed(name) || (input === PROBE_INPUT && rig.isClosed('probe')));
}

/** The input that changes with a contact, unless another contact holds it closed. */
export function inputChangedBy(rig: Rig, name: Contact): number | undefined {
  const input = name === 'probe' ? PROBE_INPUT : SWITCHES.indexOf(name) + 1;
  return input === PROBE_INPUT && rig.isClosed(name === 'probe' ? 'zMin' : 'probe') ? undefined : input;
}
