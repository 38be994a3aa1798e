import type { Point, Quantity } from '../../src/reporters/html-view.js';
import { html, svg } from './dom.js';

type Range = [low: number, high: number];

interface Series {
  quantity: Quantity;
  points: [x: number, y: number][];
}

const BOX = { left: 48, right: 348, top: 8, bottom: 168 };
const AXES: Quantity[] = ['posx', 'posy', 'posz', 'posa'];

/** Position and velocity against time, and the XY path. */
export function plots(trace: Point[]): HTMLElement {
  // A filtered report leaves out what did not change, so each value holds until the next.
  let latest: Point = { t: 0 };
  const samples = trace.map((point) => {
    latest = { ...latest, ...point };
    return latest;
  });
  const inTime = (quantity: Quantity): Series => ({
    quantity,
    points: samples.flatMap(({ t, [quantity]: value }) => (value === undefined ? [] : [[t / 1000, value]])),
  });
  const known = AXES.map(inTime).filter(({ points }) => points.length > 0);
  const moving = known.filter(({ points }) => points.some(([, value]) => value !== points[0]?.[1]));
  const path: Series = {
    quantity: 'posx',
    points: samples.flatMap(({ posx, posy }) => (posx === undefined || posy === undefined ? [] : [[posx, posy]])),
  };
  return html(
    'div',
    { class: 'plots' },
    plot('Position against time', 's', moving.length > 0 ? moving : known),
    plot('Velocity against time', 's', [inTime('vel')]),
    moving.some(({ quantity }) => quantity === 'posx' || quantity === 'posy') && plot('XY path', 'X', [path]),
  );
}

function plot(title: string, unit: 's' | 'X', series: Series[]): HTMLElement | undefined {
  const all = series.flatMap(({ points }) => points);
  const [first, last] = [all[0], all.at(-1)];
  if (!first || !last) return undefined;
  const isPath = unit === 'X';
  const spans: [Range, Range] = [rangeOf(all.map(([x]) => x)), rangeOf(all.map(([, y]) => y))];
  const [xs, ys] = isPath ? toScale(...spans) : spans;
  const x = scale(xs, BOX.left, BOX.right);
  const y = scale(ys, BOX.bottom, BOX.top);
  const dot = ([a, b]: [number, number], kind: string) => svg('circle', { class: kind, cx: x(a), cy: y(b), r: 3.5 });
  const picture = svg(
    'svg',
    { viewBox: '0 0 364 190', role: 'img', 'aria-label': title },
    ...ticks(xs).flatMap((tick) => [
      svg('line', { x1: x(tick), x2: x(tick), y1: BOX.top, y2: BOX.bottom }),
      svg('text', { x: x(tick), y: BOX.bottom + 15, 'text-anchor': 'middle' }, `${tick}${isPath ? '' : ' s'}`),
    ]),
    ...ticks(ys).flatMap((tick) => [
      svg('line', { x1: BOX.left, x2: BOX.right, y1: y(tick), y2: y(tick) }),
      svg('text', { x: BOX.left - 6, y: y(tick) + 4, 'text-anchor': 'end' }, String(tick)),
    ]),
    ...series.map(({ quantity, points }) =>
      svg('polyline', { class: quantity, points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(' ') }),
    ),
    isPath && dot(first, 'start'),
    isPath && dot(last, 'end'),
  );
  const legend = isPath
    ? [html('span', { class: 'muted' }, '○ start  ● end')]
    : series.map(({ quantity }) => html('span', { class: quantity }, `━ ${quantity}`));
  return html('figure', {}, html('figcaption', {}, html('b', {}, title), ...legend), picture);
}

function rangeOf(values: number[]): Range {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const margin = (high - low) * 0.04 || 0.5;
  return [low - margin, high + margin];
}

/** One scale for both axes, so that a circle is round. */
function toScale(xs: Range, ys: Range): [Range, Range] {
  const [width, height] = [BOX.right - BOX.left, BOX.bottom - BOX.top];
  const perPixel = Math.max((xs[1] - xs[0]) / width, (ys[1] - ys[0]) / height);
  const widen = ([low, high]: Range, pixels: number): Range => [
    (low + high - perPixel * pixels) / 2,
    (low + high + perPixel * pixels) / 2,
  ];
  return [widen(xs, width), widen(ys, height)];
}

function scale([low, high]: Range, from: number, to: number): (value: number) => number {
  return (value) => from + ((value - low) / (high - low)) * (to - from);
}

/** Up to six multiples of 1, 2 or 5 times a power of ten. */
function ticks([low, high]: Range): number[] {
  const least = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power > least) ?? 10);
  const nth = (index: number) => Number(((Math.ceil(low / step) + index) * step).toPrecision(12));
  return Array.from({ length: 6 }, (_, index) => nth(index)).filter((tick) => tick <= high);
}
