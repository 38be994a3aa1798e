import { UsageError } from '../errors.js';
import { Halt } from '../protocol/halt.js';
import type { RunRecord } from '../record/schema.js';
import type { Port } from '../runner/ports.js';
import { type Expedition, Explorer } from './explorer.js';
import { findingsIn } from './finding-file.js';
import { Findings } from './findings.js';
import { MOST_KEPT_BYTES } from './kept-cases.js';
import { all, Lane, linesFor } from './lane.js';
import { isOffset, type Machine, tunedSettings } from './machine.js';
import type { ExploreOptions } from './options.js';
import { recordOf } from './record.js';
import { Session } from './session.js';
import { checkAlike, Subject } from './subject.js';
import { Tally } from './tally.js';

/** The tuning is put in, taken out and put in again a few times in a run. */
const WRITES_PER_TUNING = 8;

/** Explores until the time is up, and leaves every board as it was found. Rejects only with a `UsageError`. */
export async function explore(options: ExploreOptions): Promise<RunRecord> {
  const { seconds, cases = Infinity, first = false, folder, baseline, onEvent } = options;
  const startedAt = new Date();
  const filed = findingsIn(folder);
  const findings = new Findings(folder, (finding) => onEvent?.({ type: 'finding', finding }));
  const tally = new Tally();
  const halts: Halt[] = [];
  const run: Expedition = {
    ...{ findings, tally, baseline, isInHurry: first },
    endsAt: Infinity,
    roomToKeep: options.keepsCases ? MOST_KEPT_BYTES : 0,
    isOver: () =>
      // However short the time, something is tried.
      (performance.now() >= run.endsAt && tally.count + tally.skipped > 0) ||
      tally.count >= cases ||
      (first && findings.hasNew) ||
      halts.length > 0 ||
      options.signal.aborted,
    onActivity: (activity) =>
      onEvent?.({ type: 'progress', cases: tally.count, findings: findings.all.length, activity }),
  };

  const pairs = subjectsFor(options);
  const subjects = pairs.flatMap(({ now, old }) => (old ? [now, old] : [now]));
  let [lanes, explorers]: [Lane[], Explorer[]] = [[], []];
  let misuse: UsageError | undefined;
  try {
    lanes = await all(pairs.map(({ now, old }) => openLane(now, old, options)));
    explorers = lanes.map((lane, index) => new Explorer(lane, run, options.seed + index * 2 ** 32));
    await explorers[0]?.recheck(filed);
    run.endsAt = performance.now() + seconds * 1000;
    const recordedFor = (lane: number) =>
      baseline?.kept.filter((_, index) => index % lanes.length === lane).flat() ?? [];
    await all(
      explorers.map((one, index) => one.explore(recordedFor(index)).catch((error) => halts.push(Halt.from(error)))),
    );
  } catch (error) {
    if (error instanceof UsageError) misuse = error;
    halts.push(Halt.from(error));
  }
  if (options.signal.aborted) halts.unshift(Halt.from(options.signal.reason));
  await Promise.all(subjects.map((subject) => subject.close(halts.length > 0 && !misuse)));
  if (misuse) throw misuse;
  const kept = options.keepsCases ? explorers.map((explorer) => explorer.kept) : undefined;
  return recordOf({
    options,
    startedAt,
    pairs,
    machine: lanes[0]?.machine,
    tally,
    findings: findings.all,
    kept,
    halt: halts[0],
  });
}

function subjectsFor({ lanes, room, signal, force }: ExploreOptions) {
  const counts = new Map<string, number>();
  const subjectOn = (port: Port) => {
    const count = (counts.get(port.port) ?? 0) + 1;
    counts.set(port.port, count);
    return new Subject(new Session(port, count > 1 ? `${port.port} #${count}` : port.port, { signal, force }), room);
  };
  // The new builds are named first, since only they are in the record.
  const own = lanes.map(({ now, old }) => ({ now: subjectOn(now), old }));
  return own.map(({ now, old }) => ({ now, old: old && subjectOn(old) }));
}

/** Cases are written for the old build where there is one, so that they still send what the new one has lost. */
async function openLane(now: Subject, old: Subject | undefined, options: ExploreOptions): Promise<Lane> {
  const { saving, baseline, writes, onEvent, room } = options;
  const notify = (text: string) => onEvent?.({ type: 'notice', text });
  const subjects = old ? [now, old] : [now];
  const [own, other] = (await all(subjects.map((subject) => subject.open(saving, notify)))) as [Machine, Machine?];
  if (other) checkAlike(other, own);
  if (baseline && baseline.board.firmware !== own.dialect.firmware)
    throw new UsageError(
      `${baseline.path} is a record of ${baseline.board.firmware}, and this board runs ${own.dialect.firmware}`,
    );
  // Of the codes that a record names, a machine is sent only those that it has been asked about itself.
  const codes =
    baseline && !room ? baseline.codes.filter((code) => /^([GM]\d{1,3}(\.\d)?|\[\])$/.test(code)) : undefined;
  const known = other ?? { ...own, codes: codes ?? own.codes };

  const isReal = !now.isRestartable || (old !== undefined && !old.isRestartable);
  const cost = linesFor(known, known.tuning).reduce((sum, line) => sum + known.book.storedBy(line), 0);
  const affords = !isReal || cost * (room ? 2 : WRITES_PER_TUNING) <= writes;
  if (!affords && room)
    throw new UsageError(`--writes must be at least ${2 * cost}, to set up the status reports that --room needs`);
  if (!affords && known.tuning.some(({ purpose }) => isOffset(purpose)))
    throw new UsageError(
      `--writes must be at least ${cost * WRITES_PER_TUNING}, to clear the work offsets and put them back`,
    );
  if (!affords) notify(`With --writes ${writes} the axes' speeds are not raised, so fewer cases will run.`);
  const wanted = affords ? known.tuning : [];
  // The laws would hold a board to speeds that it does not have.
  const refused = (await all(subjects.map((subject) => subject.tune(wanted)))).flat();
  if (room && refused.includes('sr'))
    throw new Halt(
      'error',
      'the board does not report its machine position, so explore cannot check that it stays in its room',
    );
  const tuning = wanted.map(({ purpose, values }) => ({
    purpose,
    values: Object.fromEntries(Object.entries(values).filter(([key]) => !refused.includes(key))),
  }));
  const settings = tunedSettings(known.settings, tuning);
  const machine = { ...known, tuning, axes: known.axes.filter((axis) => known.book.limitsOf(axis, settings)) };
  onEvent?.({ type: 'surveyed', board: now.session.record, machine });
  return new Lane(machine, now, old, writes);
}
