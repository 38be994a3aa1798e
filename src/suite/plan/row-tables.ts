import { createHash } from 'node:crypto';
import { isObject, type Json, type JsonObject } from '../../json.js';
import { validateExpected } from '../language/validate-expected.js';
import { type Path, quote, type Report } from '../text/diagnostic.js';

/** Gives a fraction from 0 up to 1 for a variable's name. */
type Draw = (name: string) => number;

/** The values that one name takes. They are counted without being made. */
interface Column {
  name: string;
  count: number;
  at(index: number, draw: Draw): Json;
}

/** Each group means every combination of its columns' values. */
export type Table = Column[][];

export const ONE_ROW: Table = [[]];

export function readTable(each: JsonObject | JsonObject[], report: Report): Table {
  if (Array.isArray(each)) {
    return each.map((row, index) =>
      Object.entries(row).map(([name, cell]) => columnOf(name, cell, ['t', 'each', index, name], report)),
    );
  }
  const columns = Object.entries(each).map(([name, cell]): Column => {
    const path = ['t', 'each', name];
    if (!Array.isArray(cell)) return columnOf(name, cell, path, report);
    if (cell.length === 0) report(path, { code: 'bad-rows', message: `${quote(name)} has no values` });
    if (cell.some(isGenerator)) {
      report(path, {
        code: 'bad-rows',
        message: '$range and $random cannot be used in a list of values',
        mend: 'write "each" as a list of rows',
      });
    } else validateExpected(cell, path, report);
    return { name, count: cell.length, at: (index) => cell[index] ?? null };
  });
  return [columns];
}

export function rowCount(table: Table): number {
  return table.reduce((sum, columns) => sum + combinations(columns), 0);
}

/** Each row, as a function, since every repeat draws its random values anew. The last column changes fastest. */
export function* rowsOf(table: Table): Generator<(draw: Draw) => Map<string, Json>> {
  for (const columns of table) {
    const count = combinations(columns);
    for (let row = 0; row < count; row++) {
      yield (draw) => {
        let stride = count;
        return new Map(
          columns.map(({ name, count, at }) => {
            stride /= count;
            return [name, at(Math.floor(row / stride) % count, draw)];
          }),
        );
      };
    }
  }
}

/** Depends on nothing but its arguments, so that a test draws the same values whichever others run. */
export function fraction(seed: number, testId: string, name: string): number {
  return createHash('sha256').update(`${seed} ${testId} ${name}`).digest().readUIntBE(0, 6) / 2 ** 48;
}

const combinations = (columns: Column[]) => columns.reduce((product, { count }) => product * count, 1);
const isGenerator = (cell: Json) => isObject(cell) && ('$range' in cell || '$random' in cell);

function columnOf(name: string, cell: Json, path: Path, report: Report): Column {
  if (!isObject(cell) || !isGenerator(cell)) {
    validateExpected(cell, path, report);
    return { name, count: 1, at: () => cell };
  }
  const isRange = '$range' in cell;
  const refuse = (why: string): Column => {
    report(path, { code: 'bad-rows', message: `${isRange ? '$range' : '$random'} ${why}` });
    return { name, count: 1, at: () => 0 };
  };
  const operand = isRange ? cell.$range : cell.$random;
  const numbers = Array.isArray(operand) && operand.every(Number.isFinite) ? (operand as number[]) : [];
  if (Object.keys(cell).length > 1) return refuse('must be the only key of its object');
  const [from, to, step = isRange || numbers.every(Number.isInteger) ? 1 : fineStep(numbers), extra] = numbers;
  if (from === undefined || to === undefined || extra !== undefined) {
    return refuse(`must be ${isRange ? '[from, to, step]' : '[low, high]'} in numbers, not ${quote(operand)}`);
  }
  // The allowance keeps the last value of a range such as [0, 0.3, 0.1].
  const count = Math.floor((to - from) / step + 1e-9) + 1;
  if (!(count >= 1 && Number.isFinite(count))) return refuse(`never gets from ${from} to ${to} in steps of ${step}`);
  const digits = Math.max(decimals(from), decimals(step));
  const nth = (index: number) => Number((from + index * step).toFixed(digits)) + 0;
  return isRange ? { name, count, at: nth } : { name, count: 1, at: (_, draw) => nth(Math.floor(draw(name) * count)) };
}

const fineStep = (bounds: number[]) => Number(`1e-${Math.max(3, ...bounds.slice(0, 2).map(decimals))}`);

function decimals(value: number): number {
  let digits = 0;
  while (digits < 100 && Number(value.toFixed(digits)) !== value) digits++;
  return digits;
}
