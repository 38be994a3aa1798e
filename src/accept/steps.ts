// What a test file can ask for with the step `accept NAME [AXIS]`. Each is a check in checks/.

export const AXES = ['x', 'y', 'z'] as const;
export type Axis = (typeof AXES)[number];

/** In the order of the shipped master. `title` names the check where a report lists what was left out. */
export const ACCEPT_STEPS = {
  settings: { title: 'The settings', axes: [] },
  'home-switch': { title: 'Home switches by hand', axes: AXES },
  'far-switch': { title: 'Far switches by hand', axes: ['x', 'y'] },
  'probe-input': { title: 'The probe by hand', axes: [] },
  direction: { title: 'Directions, by eye', axes: AXES },
  approach: { title: 'Moving to the home switches', axes: AXES },
  home: { title: 'Homing', axes: [] },
  'hard-limit': { title: 'Hard limits', axes: AXES },
  'soft-limit': { title: 'Soft limits', axes: AXES },
  'slow-travel': { title: 'Travel at low speed', axes: AXES },
  'fast-travel': { title: 'Travel at full speed', axes: AXES },
  'home-again': { title: 'Repeatability of homing', axes: [] },
  plate: { title: 'Probing', axes: [] },
  'probe-again': { title: 'Repeatability of the probe', axes: [] },
  caliper: { title: 'Caliper readings', axes: AXES },
  protection: { title: 'The settings of the limits', axes: [] },
} satisfies Record<string, { title: string; axes: readonly Axis[] }>;

export type StepName = keyof typeof ACCEPT_STEPS;

export interface AcceptStep {
  name: StepName;
  axis?: Axis;
}

export const keyOf = ({ name, axis }: AcceptStep): string => (axis ? `${name} ${axis}` : name);

/** Reads what follows the word `accept`. */
export function parseAcceptStep(argument: string): AcceptStep | { problem: string } {
  const [word = '', letter, ...more] = argument.toLowerCase().split(/\s+/);
  if (!Object.hasOwn(ACCEPT_STEPS, word))
    return { problem: `"accept" needs one of ${Object.keys(ACCEPT_STEPS).join(', ')}` };
  const name = word as StepName;
  const needsAxis = ACCEPT_STEPS[name].axes.length > 0;
  const axis = AXES.find((one) => one === letter);
  if (needsAxis ? axis && more.length === 0 : letter === undefined) return { name, axis };
  return { problem: needsAxis ? `"accept ${name}" needs X, Y or Z` : `"accept ${name}" must have nothing after it` };
}
