/** The longest time that a file or a flag may give. Timers overflow not far above this. */
export const MOST_SECONDS = 1_000_000;
