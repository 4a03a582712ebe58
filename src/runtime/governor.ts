// Decides by the clock whether passes are shared. Sharing is slower than one thread when other programs hold the cores,
// or when a product reads all over x and the cores share no cache. The results are the same either way.

/** Passes that are timed together. */
const WINDOW = 6;
/** After a change, these passes go untimed: they move the vectors between caches. */
const SETTLING = 2;
/** Windows between two trials of the other way. The pause doubles while the trials lose. */
const FIRST_PAUSE = 4;
const LONGEST_PAUSE = 256;
/** One thread must be this much faster to win, because passes differ and the clock is noisy. */
const MARGIN = 1.1;
/** Bounds the memory of a process that sees ever new sizes. */
const MOST_GOVERNORS = 64;

export class Governor {
  private isSharing = true;
  /** While the other way is on trial, the time for a unit of work that it has to beat. */
  private toBeat: number | undefined;
  private pause = FIRST_PAUSE;
  private windowsLeft = FIRST_PAUSE;
  private window = { passes: -SETTLING, time: 0, work: 0 };

  constructor(private readonly now = (): number => performance.now()) {}

  /** Calls `pass` once, with `threads` or with 1. It counts as one pass for each of its stages. */
  run(work: number, stages: number, threads: number, pass: (threads: number) => void): void {
    const { window } = this;
    const start = this.now();
    pass(this.isSharing ? threads : 1);
    window.passes += stages;
    if (window.passes < stages) return;
    window.time += this.now() - start;
    window.work += work;
    if (window.passes >= WINDOW) this.review((window.time / window.work) * (this.isSharing ? 1 : MARGIN));
  }

  private review(cost: number): void {
    let changes: boolean;
    if (this.toBeat === undefined) {
      changes = --this.windowsLeft === 0;
      if (changes) this.toBeat = cost;
    } else {
      changes = cost > this.toBeat;
      // The more a trial has cost, the longer the wait for the next.
      this.pause = changes
        ? Math.min(Math.ceil(2 * this.pause * (cost / this.toBeat) ** 2), LONGEST_PAUSE)
        : FIRST_PAUSE;
      this.windowsLeft = this.pause;
      this.toBeat = undefined;
    }
    if (changes) this.isSharing = !this.isSharing;
    this.window = { passes: changes ? -SETTLING : 0, time: 0, work: 0 };
  }
}

const governors = new Map<number, Governor>();

/** Passes of one length mostly belong to one problem. */
export function governorFor(rows: number): Governor {
  let governor = governors.get(rows);
  if (!governor) {
    if (governors.size === MOST_GOVERNORS) governors.clear();
    governor = new Governor();
    governors.set(rows, governor);
  }
  return governor;
}
