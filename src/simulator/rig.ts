import type { Defect } from './defects.js';
import type { Course } from './motion/planner.js';
import { at, type Vector } from './motion/vector.js';
import type { Timeline } from './timeline.js';

export const SWITCHES = ['xMin', 'xMax', 'yMin', 'yMax', 'zMin', 'zMax'] as const;
export const CONTACTS = [...SWITCHES, 'probe'] as const;
export type Switch = (typeof SWITCHES)[number];
export type Contact = (typeof CONTACTS)[number];

/** In millimetres from where the machine stands at first. Null is for none. */
export interface Layout {
  /** Each is closed at its position and beyond. Default: those in `HOMES`, and no others. */
  switches?: Partial<Record<Switch, number | null | undefined>> | undefined;
  /** The height of the surface that the probe touches. Default: -5. */
  probe?: number | null | undefined;
  /** The contacts that are wired to another's input, or with null to none. */
  wiring?: Partial<Record<Contact, Contact | null>> | undefined;
  /** The letters of the axes whose motors turn the wrong way. */
  reverse?: string | undefined;
  /** An axis loses this share of its steps: in moves this way (default: plus), at a mean speed above so many mm/min. */
  losesSteps?: { axis: string; share: number; way?: number; above?: number } | undefined;
}

type Positions = Partial<Record<Contact, number>>;

/** A switch at each end that a firmware homes to as it comes. */
export const HOMES = {
  synthetos: { xMin: -20, yMin: -20, zMax: 10 },
  grbl: { xMax: 20, yMax: 20, zMax: 10 },
} satisfies Record<string, Positions>;

const PROBE_HEIGHT = -5;
const SCATTER_MM = 0.05;
const NEGLIGIBLE_MM = 1e-6;

interface Sensor {
  name: Contact;
  axis: number;
  /** 1 if it is closed above its position, and -1 if below. */
  side: number;
  position: number;
}

const touches = ({ side, position }: Sensor, coordinate: number) => side * (coordinate - position) >= -NEGLIGIBLE_MM;

/** The iron that a board drives: where it really is, its switches and its probe. It outlasts a reset. */
export class Rig {
  movesBegun = 0;
  /** Physical position minus the machine's idea of it. */
  private shift: Vector = [];
  /** Where the course under way began, and how far each axis really goes for each millimetre of it. */
  private slip: { from: Vector; gains: Vector } | undefined;
  private stoppedAt = -Infinity;
  private readonly sensors: Sensor[];
  private readonly touched = new Set<Contact>();
  private readonly pressed = new Set<Contact>();
  private cancelEdges: (() => void)[] = [];
  private seed = 1;

  constructor(
    private readonly layout: Layout,
    homes: Positions,
    private readonly timeline: Timeline,
    private readonly defect: Defect | undefined,
    private readonly changed: (name: Contact) => void,
  ) {
    const defaults: Positions = { ...homes, probe: PROBE_HEIGHT };
    this.sensors = CONTACTS.flatMap((name) => {
      const given = name === 'probe' ? layout.probe : layout.switches?.[name];
      const position = given === undefined ? defaults[name] : given;
      const axis = name === 'probe' ? 2 : 'xyz'.indexOf(name.charAt(0));
      return typeof position === 'number' ? { name, axis, side: name.endsWith('Max') ? 1 : -1, position } : [];
    });
    for (const sensor of this.sensors) if (touches(sensor, 0)) this.touched.add(sensor.name);
  }

  /** As the board sees it, on the input that is meant for this contact. */
  isClosed(input: Contact): boolean {
    return [...this.touched, ...this.pressed].some((name) => this.inputOf(name) === input);
  }

  press(name: Contact, closed: boolean): void {
    this.set(this.pressed, name, closed);
  }

  physical(position: Vector): Vector {
    const { from = position, gains = [] } = this.slip ?? {};
    const slipped = (value: number, axis: number) => ((gains[axis] ?? 1) - 1) * (value - at(from, axis));
    return position.map((value, axis) => value + at(this.shift, axis) + slipped(value, axis));
  }

  /** The machine now calls `after` the place that it called `before`. */
  renamed(before: Vector, after: Vector): void {
    this.shift = this.physical(before).map((value, axis) => value - at(after, axis));
    this.slip &&= { ...this.slip, from: after };
  }

  /** One move that follows another with no pause is the same motion. */
  motionChanged(moving: boolean): void {
    if (!moving) this.stoppedAt = this.timeline.now;
    else if (this.timeline.now > this.stoppedAt) this.movesBegun++;
  }

  /** Times the contacts that open or close along a course, in place of those of the course before. */
  follow(course: Course | undefined): void {
    for (const cancel of this.cancelEdges.splice(0)) cancel();
    if (!course) return;
    const gains = course.direction.map((_, axis) => this.gainOf(course, axis));
    if (this.slip) this.renamed(course.from, course.from);
    this.slip = gains.some((gain) => gain !== 1) ? { from: course.from, gains } : undefined;
    for (const nominal of this.sensors) {
      const { name, axis } = nominal;
      const start = at(course.from, axis) + at(this.shift, axis);
      const share = at(course.direction, axis) * at(gains, axis);
      if (share === 0) continue;
      const sensor = this.scattered(nominal, start);
      const closed = touches(sensor, start + share * course.length);
      if (closed === this.touched.has(name)) continue;
      const time = course.timeAt((sensor.position - start) / share);
      this.cancelEdges.push(this.timeline.at(time, () => this.set(this.touched, name, closed)));
    }
  }

  private gainOf(course: Course, axis: number): number {
    const letter = 'xyz'.charAt(axis);
    const { reverse = '', losesSteps } = this.layout;
    const sign = letter && reverse.includes(letter) ? -1 : 1;
    if (losesSteps?.axis !== letter) return sign;
    const { share, way = 1, above = 0 } = losesSteps;
    const speed = (60_000 * course.length) / (course.timeAt(course.length) - course.timeAt(0));
    return at(course.direction, axis) * way > 0 && speed > above ? sign * (1 - share) : sign;
  }

  private inputOf(name: Contact): Contact | null {
    if (name.startsWith('x') && this.defect === 'dead-switch') return null;
    const wired = this.layout.wiring?.[name];
    return wired === undefined ? name : wired;
  }

  /** A faulty probe closes a little early or late, by a new amount each time that it comes from clear above. */
  private scattered(sensor: Sensor, start: number): Sensor {
    if (sensor.name !== 'probe' || this.defect !== 'scattering-probe') return sensor;
    if (start > sensor.position + SCATTER_MM) this.seed = (this.seed * 48_271) % 0x7fff_ffff;
    return { ...sensor, position: sensor.position + SCATTER_MM * ((2 * this.seed) / 0x7fff_ffff - 1) };
  }

  private set(causes: Set<Contact>, name: Contact, closed: boolean): void {
    const input = this.inputOf(name);
    const before = input && this.isClosed(input);
    if (closed) causes.add(name);
    else causes.delete(name);
    if (input && this.isClosed(input) !== before) this.changed(input);
  }
}
