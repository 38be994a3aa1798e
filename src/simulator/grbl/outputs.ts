import type { Store } from './store.js';

/** The spindle and the coolant as they are switched, which the parser's modes need not match. */
export class Outputs {
  /** M3, M4 or M5. */
  direction = 'M5';
  speed = 0;
  flood = false;
  mist = false;
  /** Off for now, by the door or the spindle stop. */
  readonly paused = new Set<'spindle' | 'coolant'>();
  /** In percent. */
  overrides = { feed: 100, rapid: 100, spindle: 100 };

  constructor(
    private readonly store: Store,
    private readonly hasEnablePin: boolean,
  ) {}

  get rpm(): number {
    const wanted = (this.speed * this.overrides.spindle) / 100;
    if (!this.enabled || wanted === 0) return 0;
    return Math.min(Math.max(wanted, this.store.get('minRpm')), this.store.get('maxRpm'));
  }

  /** An Uno has no enable pin, so `M3 S0` is off there. */
  get turning(): boolean {
    return this.enabled && (this.hasEnablePin || this.speed > 0);
  }

  get anyOn(): boolean {
    return this.turning || this.flood || this.mist;
  }

  flows(coolant: 'flood' | 'mist'): boolean {
    return this[coolant] && !this.paused.has('coolant');
  }

  switchOff(): void {
    this.direction = 'M5';
    this.flood = this.mist = false;
    this.paused.clear();
  }

  resetOverrides(): void {
    this.overrides = { feed: 100, rapid: 100, spindle: 100 };
  }

  private get enabled(): boolean {
    return this.direction !== 'M5' && !this.paused.has('spindle');
  }
}
