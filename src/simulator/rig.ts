/** The iron that a board drives. It outlasts a reset. */
export class Rig {
  movesBegun = 0;
  private stoppedAt = -Infinity;

  /** One move that follows another with no pause is the same motion. */
  motionChanged(moving: boolean, time: number): void {
    if (!moving) this.stoppedAt = time;
    else if (time > this.stoppedAt) this.movesBegun++;
  }
}
