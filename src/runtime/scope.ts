import { type Block, heap } from './heap.js';

/** Owns blocks of WASM memory, and frees them together. */
export class Scope {
  private readonly blocks: Block[] = [];

  get bytes(): number {
    return this.blocks.reduce((sum, block) => sum + block.bytes, 0);
  }

  block(bytes: number): Block {
    const block = heap.allocate(bytes);
    this.blocks.push(block);
    return block;
  }

  allocate(bytes: number): number {
    return this.block(bytes).address;
  }

  release(): void {
    for (let block = this.blocks.pop(); block; block = this.blocks.pop()) heap.free(block);
  }
}

/** Runs `work` with scratch memory that is freed when it returns or throws. */
export function scoped<Result>(work: (scope: Scope) => Result): Result {
  const scope = new Scope();
  try {
    return work(scope);
  } finally {
    scope.release();
  }
}

/** The address of a copy of some 32-bit words: a list of indices, or a record for a kernel. */
export function uploadWords(scope: Scope, words: ArrayLike<number>): number {
  const address = scope.allocate(4 * words.length);
  heap.words.set(words, address / 4);
  return address;
}
