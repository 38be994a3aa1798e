import { initialState, type MachineState, type TrackerTraits } from './state.js';
import { type MachineEvent, step } from './step.js';

/**
 * Holds the current state of the machine. The state is a value that never changes, so read `state` again after each
 * `await`. The questions to ask of it are in questions.ts.
 */
export class Tracker {
  #state: MachineState;

  constructor(traits: TrackerTraits, before?: MachineState) {
    this.#state = initialState(traits, before);
  }

  get state(): MachineState {
    return this.#state;
  }

  apply(event: MachineEvent): void {
    this.#state = step(this.#state, event);
  }
}
