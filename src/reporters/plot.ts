import type { Point, Quantity } from './html-view.js';

// The report's script draws these into its page, and `compare` into text. So this file imports nothing at run time.

export type Child<Node> = Node | string | false | undefined;
type Make<Tag, Node> = (tag: Tag, attributes: Record<string, string | number>, ...children: Child<Node>[]) => Node;

export interface Builder<Node> {
  html: Make<'div' | 'figure' | 'figcaption' | 'span' | 'b', Node>;
  svg: Make<'svg' | 'line' | 'text' | 'polyline' | 'circle', Node>;
}

type Across = 'time' | 'path' | 'samples';
type Range = [low: number, high: number];

interface Series {
  /** For the legend, and the class that colours it. */
  name: string;
  points: [x: number, y: number][];
}

const BOX = { left: 48, right: 348, top: 8, bottom: 168 };
const MOST_DOTS = 100;
const DASHED = ['old', 'mean', 'expected'];
const AXES: Quantity[] = ['posx', 'posy', 'posz', 'posa'];

/** Position and velocity against time, and the XY path. */
export function plots<Node>(make: Builder<Node>, trace: Point[]): Node {
  const against = (quantity: Quantity) => seriesOf(quantity, trace, 't', quantity);
  const known = AXES.map(against).filter(({ points }) => points.length > 0);
  const moving = known.filter(({ points }) => points.some(([, value]) => value !== points[0]?.[1]));
  const movesInPlane = moving.some(({ name }) => name === 'posx' || name === 'posy');
  return make.html(
    'div',
    { class: 'plots' },
    plot(make, 'Position against time', moving.length > 0 ? moving : known),
    plot(make, 'Velocity against time', [against('vel')]),
    movesInPlane && plot(make, 'XY path', [seriesOf('posx', trace, 'posx', 'posy')], 'path'),
  );
}

/** Two runs of one test over each other: the path in the plane of the axes that travel most, and these against time. */
export function overlay<Node>(make: Builder<Node>, old: Point[], now: Point[], [first, second] = ['old', 'new']): Node {
  const fromStart = (trace: Point[]) => trace.map((point) => ({ ...point, t: point.t - (trace[0]?.t ?? 0) }));
  const both = (x: Quantity | 't', y: Quantity) => [
    seriesOf(first, fromStart(old), x, y),
    seriesOf(second, fromStart(now), x, y),
  ];
  const travel = (axis: Quantity) => {
    const values = [...old, ...now].flatMap((point) => point[axis] ?? []);
    return values.length > 0 ? Math.max(...values) - Math.min(...values) : -1;
  };
  const farthest = AXES.toSorted((a, b) => travel(b) - travel(a)).slice(0, 2);
  const [x = 'posx', y = 'posy'] = AXES.filter((axis) => farthest.includes(axis));
  const letter = (axis: Quantity) => axis.slice(3).toUpperCase();
  return make.html(
    'div',
    { class: 'plots' },
    plot(make, `${letter(x)}${letter(y)} path`, both(x, y), 'path'),
    ...[x, y].map((axis) => travel(axis) > 0 && plot(make, `${letter(axis)} against time`, both('t', axis))),
    plot(make, 'Velocity against time', both('t', 'vel')),
  );
}

/** What the repeats of a test measured, in order, with a line at their mean. */
export function samplePlot<Node>(make: Builder<Node>, path: string, samples: number[]): Node | undefined {
  const mean = samples.reduce((sum, sample) => sum + sample, 0) / samples.length;
  const points = samples.map((sample, index): [number, number] => [index + 1, sample]);
  const level = [points[0], points.at(-1)].flatMap((end): Series['points'] => (end ? [[end[0], mean]] : []));
  const series = [
    { name: 'mean', points: level },
    { name: 'samples', points },
  ];
  return plot(make, `${path} by sample`, series, 'samples');
}

/** A filtered report leaves out what did not change, so each value holds until the next. */
function seriesOf(name: string, trace: Point[], across: Quantity | 't', up: Quantity): Series {
  let latest: Point = { t: 0 };
  const points = trace.flatMap((point): Series['points'] => {
    latest = { ...latest, ...point };
    const [x, y] = [across === 't' ? latest.t / 1000 : latest[across], latest[up]];
    return x === undefined || y === undefined ? [] : [[x, y]];
  });
  return { name, points };
}

function plot<Node>(
  { html, svg }: Builder<Node>,
  title: string,
  series: Series[],
  across: Across = 'time',
): Node | undefined {
  const isPath = across === 'path';
  const all = series.flatMap(({ points }) => points);
  if (all.length === 0) return undefined;
  const spans: [Range, Range] = [rangeOf(all.map(([x]) => x)), rangeOf(all.map(([, y]) => y))];
  const [xs, ys] = isPath ? toScale(...spans) : spans;
  const x = scale(xs, BOX.left, BOX.right);
  const y = scale(ys, BOX.bottom, BOX.top);
  const dot = (point: [number, number] | undefined, kind: string) =>
    point && svg('circle', { class: kind, cx: x(point[0]), cy: y(point[1]), r: 3.5 });
  const picture = svg(
    'svg',
    // Samples differ in their last decimals, so their labels are long.
    { viewBox: across === 'samples' ? '-20 0 384 190' : '0 0 364 190', role: 'img', 'aria-label': title },
    ...ticks(xs)
      .filter((tick) => across !== 'samples' || Number.isInteger(tick))
      .flatMap((tick) => [
        svg('line', { x1: x(tick), x2: x(tick), y1: BOX.top, y2: BOX.bottom }),
        svg(
          'text',
          { x: x(tick), y: BOX.bottom + 15, 'text-anchor': 'middle' },
          `${tick}${across === 'time' ? ' s' : ''}`,
        ),
      ]),
    ...ticks(ys).flatMap((tick) => [
      svg('line', { x1: BOX.left, x2: BOX.right, y1: y(tick), y2: y(tick) }),
      svg('text', { x: BOX.left - 6, y: y(tick) + 4, 'text-anchor': 'end' }, String(tick)),
    ]),
    ...series.flatMap(({ name, points }) => [
      svg('polyline', { class: name, points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(' ') }),
      ...(name === 'samples' && points.length <= MOST_DOTS ? points.map((point) => dot(point, `end ${name}`)) : []),
      isPath && dot(points[0], `start ${name}`),
      isPath && dot(points.at(-1), `end ${name}`),
    ]),
  );
  const legend = [
    ...(isPath && series.length === 1 ? [] : series).map(({ name }) =>
      html('span', { class: name }, `${DASHED.includes(name) ? '╍' : '━'} ${name}`),
    ),
    isPath && html('span', { class: 'muted' }, '○ start  ● end'),
  ];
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
  return (value) => Math.round((from + ((value - low) / (high - low)) * (to - from)) * 100) / 100;
}

/** Up to six multiples of 1, 2 or 5 times a power of ten. */
function ticks([low, high]: Range): number[] {
  const least = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power > least) ?? 10);
  const nth = (index: number) => Number(((Math.ceil(low / step) + index) * step).toPrecision(12));
  return Array.from({ length: 6 }, (_, index) => nth(index)).filter((tick) => tick <= high);
}
