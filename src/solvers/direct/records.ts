// The host's side of the records and arrays that the kernels in assembly/direct/ take by address.
import { type Block, wordsAt } from '../../runtime/heap.js';
import { heap, Scope } from '../../runtime/index.js';

/** An unmanaged class of the kernels: some doubles, and then some words. All start at zero. */
export class KernelRecord<Double extends string, Word extends string> {
  readonly address: number;
  private readonly doubles: readonly string[];
  private readonly words: readonly string[];

  constructor(scope: Scope, doubles: readonly Double[], words: readonly Word[]) {
    this.doubles = doubles;
    this.words = words;
    const length = 2 * doubles.length + words.length;
    this.address = scope.allocate(4 * length);
    wordsAt(this.address, length).fill(0);
  }

  get(field: Double | Word): number {
    const [view, index] = this.locate(field);
    return view[index];
  }

  set(values: Partial<Record<Double | Word, number | boolean>>): this {
    for (const [field, value] of Object.entries(values)) {
      const [view, index] = this.locate(field);
      view[index] = Number(value);
    }
    return this;
  }

  /** Where a field is among the words of the heap. */
  wordIndex(field: Word): number {
    return this.locate(field)[1];
  }

  private locate(field: string): [Float64Array | Uint32Array, number] {
    const index = this.doubles.indexOf(field);
    if (index >= 0) return [heap.doubles, this.address / 8 + index];
    return [heap.words, this.address / 4 + 2 * this.doubles.length + this.words.indexOf(field)];
  }
}

/** Allocates in another scope, but can give its own share back early, as an attempt that fails must. */
class TrialScope extends Scope {
  private readonly taken: Block[] = [];

  constructor(private readonly owner: Scope) {
    super();
  }

  override block(bytes: number): Block {
    const block = this.owner.block(bytes);
    this.taken.push(block);
    return block;
  }

  override release(): void {
    for (const block of this.taken.splice(0).reverse()) heap.free(block);
  }
}

/** Leaves what `build` allocates in `scope` only if it returns something. */
export function attempt<Result>(scope: Scope, build: (scope: Scope) => Result | undefined): Result | undefined {
  const trial = new TrialScope(scope);
  let result: Result | undefined;
  try {
    result = build(trial);
    return result;
  } finally {
    if (result === undefined) trial.release();
  }
}
