import type { Difference } from '../compare/change.js';
import type { Phrasebook } from '../firmware/phrasebook/phrasebook.js';
import type { TestRecord } from '../record/schema.js';
import type { Stage } from './case.js';
import { INCH } from './geometry.js';
import { isRarelyReported } from './machine.js';

// `compare` sees only what was sent and answered. A case also knows what it left to chance. Each difference that is set
// aside here would otherwise be run again on fresh boards, which takes as long as several cases.

/** Measured on FabMo's 101.07 and grblHAL 20260817: after a hold in an arc, the end can be a step off. */
const AFTER_STOP = { mm: 0.03, steps: 2 };

/** Whether two runs of one build could differ like this. */
export function isChance(difference: Difference, stage: Stage, test: TestRecord, book: Phrasebook): boolean {
  const { kind, key = '', old, new: now } = difference;
  const gap = Math.abs(Number(now) - Number(old));
  // How long a stopped board takes to show that it is at rest depends on the moment of the stop.
  if (kind === 'duration') return stage.isStopped;
  // Only some of grblHAL's reports name the alarm. Its code is compared as an exception.
  if (key === 'state') return [old, now].every((state) => `${state}`.startsWith('Alarm'));
  // A hold that comes before its move has begun parks a g2core.
  if (key === 'rest') return [old, now].every((rest) => rest === 'held' || rest === 'parked') && stage.isRacy;
  if (key.endsWith('scn')) return gap <= AFTER_STOP.steps;
  const [, frame, axis] = /^(?:sr\.)?(pos|mpo)\.?(.)$/.exec(key) ?? [];
  const unit = frame === 'pos' && test.settled?.state.unit === 0 ? INCH : 1;
  if (axis) return stage.uncertain.includes(axis) || (stage.isRacy && gap * unit <= AFTER_STOP.mm);
  return kind === 'state' && isRarelyReported(key, book) && !stage.claims.some((claim) => claim.key === key);
}
