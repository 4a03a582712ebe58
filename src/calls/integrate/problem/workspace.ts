import type { Parts } from '../../../core/read.js';
import { type Scope, Vector } from '../../../runtime/index.js';

/**
 * The vectors of an integration, by name. Each is allocated once. Between two calls of a user who steps by hand they
 * wait in ordinary memory, so that nothing has to be freed; a vector must therefore be fetched anew in each call.
 */
export class Workspace {
  private readonly vectors = new Map<string, Vector>();
  private readonly parked = new Map<string, Parts>();
  private scope: Scope | undefined;

  constructor(
    private readonly size: number,
    private readonly isComplex: boolean,
  ) {}

  /** A new one holds zeros. */
  vector(name: string, isComplex = this.isComplex): Vector {
    let vector = this.vectors.get(name);
    if (vector) return vector;
    vector = new Vector(this.scope as Scope, this.size, isComplex).clear();
    const parts = this.parked.get(name);
    this.vectors.set(name, parts ? vector.write(parts) : vector);
    return vector;
  }

  /** Lends the memory of `scope` for the time of `work`. */
  use<Result>(scope: Scope, keepsContents: boolean, work: () => Result): Result {
    this.scope = scope;
    try {
      return work();
    } finally {
      for (const [name, vector] of keepsContents ? this.vectors : []) {
        const { re, im } = vector.view();
        this.parked.set(name, { re: re.slice(), im: im?.slice() });
      }
      this.vectors.clear();
      this.scope = undefined;
    }
  }
}
