import { BenchError, UsageError } from '../errors.js';
import type { Clock } from '../transport/clock.js';
import type { Opener, Receiver } from '../transport/transport.js';
import type { Bench, Board } from './board.js';
import type { Firmware } from './defects.js';
import { Grbl } from './grbl/board.js';
import { GRBL_BUILDS, type Build as GrblBuild } from './grbl/builds.js';
import { Fluidnc, type Installed } from './grbl/fluidnc/board.js';
import { FLUIDNC } from './grbl/fluidnc/build.js';
import { at, type Vector } from './motion/vector.js';
import { type Contact, HOMES, Rig } from './rig.js';
import { contactNamed, defectNamed, firmwareNamed, type SimulatorSpec, unknownChoice } from './spec.js';
import { G2core } from './synthetos/g2core/board.js';
import { G2CORE_BUILDS } from './synthetos/g2core/builds.js';
import { Tinyg } from './synthetos/tinyg/board.js';
import { TINYG_BUILDS } from './synthetos/tinyg/builds.js';
import { type Variant, withVariant } from './synthetos/variant.js';
import { Timeline } from './timeline.js';

export { DEFECTS, type Defect, type Firmware } from './defects.js';
export type { Contact } from './rig.js';
export { parseSimulatorSpec, type SimulatorSpec } from './spec.js';
export type { Variant } from './synthetos/variant.js';

export interface SimulatorOptions extends SimulatorSpec {
  clock: Clock;
  variant?: Variant | undefined;
  /** Makes a fork out of Grbl or grblHAL, by changing any of its traits, sizes, timings or texts. */
  fork?: Partial<GrblBuild> | undefined;
  /** The settings and files that a FluidNC starts with. */
  installed?: Installed | undefined;
  /** Whether a TinyG that resets spends 4.3 s in its boot loader. Default: true. */
  bootLoader?: boolean | undefined;
}

const OFF_THE_BUS_MS = 1000;

/** What is physically so, whatever the board reports. */
export interface Truth {
  moving: boolean;
  /** In a G4 or a spin-up. */
  dwelling: boolean;
  /** A board of the Grbl family has a resume that is still to act, or a job of its own that is not held. */
  aboutToAct?: boolean;
  /** Nothing but status reports will happen without new input. A held or parked machine is at rest. */
  atRest: boolean;
  /** Turning: false while a hold pauses it. */
  spindle: boolean;
  /** Mist or flood is flowing. */
  coolant: boolean;
  flood: boolean;
  mist: boolean;
  /** Machine position by axis letter, in millimetres or degrees. */
  position: Record<string, number>;
  /** The same point in the work coordinates and units in force. */
  workPosition: Record<string, number>;
  /** Where the axes are, from where they stood at first. Homing, G28.3 and a reset change `position`, but not this. */
  physical: Record<string, number>;
  /** How often motion has started from rest. Moves that follow each other with no pause count once. */
  movesBegun: number;
  resets: number;
  /** Bytes that reached the board and were dropped. */
  bytesLost: number;
  /** At rest, and unable to take input or to move. */
  wedged: boolean;
  crashed: boolean;
}

export interface Simulator {
  /** One connection at a time. The board runs on while it is closed. */
  open: Opener;
  inspect(): Truth;
  /** Holds a switch or the probe closed by hand, or lets go of it. */
  press(name: Contact, closed: boolean): void;
  /** Cancels every timer. The simulator does nothing more. */
  dispose(): void;
}

function pickBuild<T extends { build: number }>(firmware: string, builds: T[], wanted: number | undefined): T {
  const found = builds.find(({ build }) => wanted === undefined || build === wanted);
  if (found) return found;
  throw unknownChoice(
    `${firmware} build`,
    wanted,
    builds.map(({ build }) => build.toFixed(Number.isInteger(build) ? 0 : 2)),
  );
}

const ON_ARDUINO = ['uno', 'mega', 'blank', 'homing', 'fork'] as const;

/** The options that only some firmwares have. */
const OWN_OPTIONS: Record<Firmware, readonly (keyof SimulatorOptions)[]> = {
  g2core: ['variant'],
  tinyg: ['variant'],
  grbl: ON_ARDUINO,
  grblhal: ON_ARDUINO,
  fluidnc: ['homing', 'installed'],
};

const speaksGrbl = (firmware: Firmware) => firmware !== 'g2core' && firmware !== 'tinyg';

function createBoard(options: SimulatorOptions, bench: Bench): Board {
  const { build, variant, fork } = options;
  const firmware = firmwareNamed(options.firmware);
  const foreign = Object.values(OWN_OPTIONS)
    .flat()
    .find((key) => options[key] && !OWN_OPTIONS[firmware].includes(key));
  if (foreign) throw new UsageError(`The simulator's ${firmware} has no option "${foreign}".`);
  switch (firmware) {
    case 'g2core':
      return new G2core(withVariant(pickBuild(firmware, G2CORE_BUILDS, build), variant), bench);
    case 'tinyg':
      return new Tinyg(withVariant(pickBuild(firmware, TINYG_BUILDS, build), variant), bench);
    case 'fluidnc':
      return new Fluidnc(pickBuild(firmware, [FLUIDNC], build), bench, options);
    default:
      return new Grbl({ ...pickBuild(firmware, GRBL_BUILDS[firmware], build), ...fork }, bench, options);
  }
}

export function createSimulator(options: SimulatorOptions): Simulator {
  let connection: { receiver: Receiver; output: string; unplugged?: boolean } | undefined;
  let disposed = false;
  let resets = 0;
  let backAt = -Infinity;

  const timeline: Timeline = new Timeline(options.clock, {
    afterEvent: () => board.poll(),
    afterBatch() {
      const own = connection;
      if (own?.output) {
        const bytes = Buffer.from(own.output, 'latin1');
        own.output = '';
        own.receiver.data(bytes);
      }
      if (!own?.unplugged || connection !== own) return;
      connection = undefined;
      own.receiver.lost('the device has left the USB bus');
    },
  });
  const defect = defectNamed(options.defect);
  const rig = new Rig(options, speaksGrbl(options.firmware) ? HOMES.grbl : HOMES.synthetos, timeline, defect, (name) =>
    board.contactChanged(name),
  );
  const board: Board = createBoard(options, {
    timeline,
    defect,
    rig,
    bootLoader: options.bootLoader ?? true,
    send(text) {
      if (connection && !connection.unplugged) connection.output += text;
    },
    restarted() {
      resets++;
      if (!options.usb || options.firmware !== 'g2core') return;
      backAt = timeline.now + OFF_THE_BUS_MS;
      if (connection) connection.unplugged = true;
    },
  });

  return {
    async open(receiver) {
      if (disposed || connection) throw new BenchError(`The simulator is ${disposed ? 'shut down' : 'already open'}.`);
      if (options.clock.now() < backAt)
        throw new BenchError('The simulated board is not on the USB bus. It is restarting.');
      const own = { receiver, output: '' };
      connection = own;
      timeline.soon(() => board.opened());
      return {
        write(bytes) {
          const text = bytes.toString('latin1');
          if (connection === own) timeline.soon(() => board.receive(text));
        },
        async close() {
          if (connection === own) connection = undefined;
        },
      };
    },

    inspect() {
      timeline.catchUp();
      const { axes, position, workPosition, ...seen } = board.observe();
      const byAxis = (vector: Vector) => Object.fromEntries(axes.map((name, axis) => [name, at(vector, axis)]));
      return {
        ...seen,
        atRest: !timeline.busy,
        coolant: seen.mist || seen.flood,
        position: byAxis(position),
        workPosition: byAxis(workPosition),
        physical: byAxis(rig.physical(position)),
        movesBegun: rig.movesBegun,
        resets,
        bytesLost: board.bytesLost,
        wedged: board.blocked && !timeline.busy,
        crashed: board.crashed,
      };
    },

    press(name, closed) {
      const contact = contactNamed(name);
      if (!disposed) timeline.soon(() => rig.press(contact, closed));
    },

    dispose() {
      disposed = true;
      connection = undefined;
      timeline.clear();
    },
  };
}
