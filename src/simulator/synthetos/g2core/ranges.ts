import type { Setting } from '../settings.js';
import { Refusal, STATUS } from '../status.js';

export function within(min: number, max: number, say: (comparison: string, bound: number) => string = () => '') {
  return (value: number) => {
    if (value < min) throw new Refusal(STATUS.tooLow, say('less than minimum', min));
    if (value > max) throw new Refusal(STATUS.tooHigh, say('more than maximum', max));
  };
}

export const whole = (initial: number, min: number, max: number): Setting => ({
  initial,
  check: within(min, max, (comparison, bound) => `Input ${comparison} value ${bound}`),
});

export const real = (initial: number, digits: number, min = -Infinity, max = Infinity): Setting => ({
  initial,
  digits,
  check: within(min, max, (comparison, bound) => `Input is ${comparison} value ${bound.toFixed(4)}`),
});

export const flag = (initial: number) => whole(initial, 0, 1);
/** Build 101.06 takes any number but 0 for on. */
export const onOff = (initial: number, generation: number): Setting =>
  generation === 101.06 ? { initial, parse: (value) => Number(Boolean(Number(value))) } : flag(initial);
export const factor = (max: number) => real(1, 3, 0.05, max);
export const fixed = (value: string | number | boolean): Setting => ({ read: () => value });
export const numbered = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => prefix + (index + 1));
