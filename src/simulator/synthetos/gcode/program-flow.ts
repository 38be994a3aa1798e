import type { SynthetosMachine } from '../machine.js';
import { modesAtEnd } from '../modes.js';
import { STATE } from '../status.js';
import { clearOrigin, enableOrigin, selectCoordinates } from './offsets.js';

function switchOff({ tooling }: SynthetosMachine): void {
  tooling.stopSpindle();
  tooling.stopCoolant();
}

function resetModes(machine: SynthetosMachine): void {
  if (machine.defect === 'incomplete-program-end') return;
  const atEnd = modesAtEnd(machine.setting);
  Object.assign(machine.program.modes, atEnd);
  if (machine.traits.endClearsG92) clearOrigin(machine);
  else enableOrigin(machine, false);
  selectCoordinates(machine, atEnd.coordinates);
}

function stopWhenRead(machine: SynthetosMachine, state: number): void {
  if (!machine.inCycle && !machine.alarmed) machine.state = state;
  machine.queue(() => {
    switchOff(machine);
    if (machine.traits.parks) machine.pauseProgram(state);
    machine.reports.request('now');
  });
}

/** M0, M1 and M60. */
export function stopProgram(machine: SynthetosMachine): void {
  if (machine.traits.endsWhenRead) stopWhenRead(machine, STATE.stopped);
  else machine.queue(() => machine.pauseProgram());
}

/** M2 and M30. On most builds the modes change in the command's turn, even if later lines have been read by then. */
export function endProgram(machine: SynthetosMachine): void {
  if (machine.traits.endsWhenRead) {
    resetModes(machine);
    stopWhenRead(machine, STATE.ended);
    return;
  }
  machine.queue(() => {
    machine.pauseProgram(STATE.ended);
    switchOff(machine);
    resetModes(machine);
  });
}
