/** Takes off what binary arithmetic adds to decimals, so that 10.01 - 10 is 0.01. */
export const withoutNoise = (value: number): number => Number(Number(value.toFixed(9)).toPrecision(15)) + 0;

/** Adding 0 turns -0 into 0. */
export const rounded = (value: number, decimals = 3): number => Number(value.toFixed(decimals)) + 0;
