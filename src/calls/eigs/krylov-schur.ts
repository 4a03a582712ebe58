// Restarted Lanczos and Arnoldi in Stewart's Krylov–Schur form:  S V = V T + v bᴴ, with T triangular.
//
// One Krylov sequence holds one copy of a multiple eigenvalue. So once the wanted number has converged and is locked,
// fresh random sequences search the rest of the space, until the best that it holds is no better than what was found.
import { abs, add, I, mul, neg, real, type Scalar } from '../../core/complex.js';
import { Interruption } from '../../core/meter.js';
import { UNIT_ROUNDOFF } from '../../core/numbers.js';
import type { Parts } from '../../core/read.js';
import { sweep } from '../../engines/krylov/gram-schmidt.js';
import { KrylovProcess } from '../../engines/krylov/process.js';
import { inverseOperator, type LinearOperator } from '../../linalg/operators/operator.js';
import { combine, heap, Pass, type Scope, scoped, Vector } from '../../runtime/index.js';
import {
  InnerProductSpace,
  largestOf,
  orderBy,
  type Sensitivity,
  type SortedSchur,
  sensitivities,
  sortedSchur,
  termsOf,
} from './basis.js';
import type { Eigenproblem, Transformation } from './problem.js';

/** A search ends at a residual of this part of the distance to the wanted ones. It is about the chance of a miss. */
const CHANCE = 1e-5;
/** The basis doubles after each so many restarts, up to the longest, or to a whole space of twice that. */
const GROWTH = { restarts: 25, longest: 160 };
/** So many restarts without a gain are stagnation. */
const PATIENCE = 150;
/** A restart gains if it lowers the logarithms of the residuals, summed, by this. */
const LEAST_GAIN = 0.05;
/** The basis starts with twice the wanted number and so many vectors more. Arnoldi converges more slowly than Lanczos. */
const EXTRA_VECTORS = { hermitian: 16, general: 24 };
/** A restart keeps about half the basis, and holds the old and the new vectors at once. */
const AT_RESTART = 1.5;
/** Eigenvalues within this ratio of the largest keep enough digits beside it to be found in the same stage. */
const STAGE = 1e-3;
/** Each product with the operator takes about 16 digits off the entries of a vector that should be tiny. */
const POLISHES = 3;
/** So many sweeps take a locked direction out of a product that it outweighs by up to 1e48, to the last digit. */
const DEFLATIONS = 4;
/** For the progress report alone: the part of the work that is done once the first search has found its values. */
const FIRST_SEARCH = 0.6;

/** The active part of the decomposition, which is orthogonal to the locked vectors. */
interface Active {
  readonly basis: Vector[];
  /** The columns of T, each with its entry of b at the end. */
  readonly columns: Scalar[][];
}

export class KrylovSchur {
  /** Spans an invariant subspace. */
  readonly locked: Vector[] = [];
  /** For each locked vector. */
  seen: Sensitivity[] = [];
  private readonly spare: Vector[] = [];
  private readonly space: InnerProductSpace;
  private readonly canGrow: boolean;
  private dimension: number;
  private largest = 0;
  private isStaged = false;
  /** The moduli of the θ that were locked last. */
  private latest: number[] = [];

  constructor(
    private readonly scope: Scope,
    private readonly problem: Eigenproblem,
    private transformation: Transformation,
    maxDimension: number | undefined,
  ) {
    const { count, isHermitian, isComplex, L } = problem;
    this.space = new InnerProductSpace(problem);
    this.canGrow = maxDimension === undefined;
    const usual = Math.max(
      count + 2,
      Math.min(2 * count + EXTRA_VECTORS[isHermitian ? 'hermitian' : 'general'], this.room),
    );
    this.dimension = Math.min(L.size, maxDimension ?? (L.size < AT_RESTART * usual ? L.size : usual));
    const bytes = (AT_RESTART * this.dimension + count) * Vector.bytes(L.size, isComplex);
    heap.require(bytes, `a basis of ${this.dimension} vectors`, 'lower k or method.maxDimension');
  }

  /** The longest basis that fits, with the vectors of a restart. */
  private get room(): number {
    const { L, isComplex, count } = this.problem;
    return Math.floor((heap.availableBytes / Vector.bytes(L.size, isComplex) - count - 8) / 2);
  }

  /** Locks as many vectors as are wanted. Returns whether the basis held the whole space, so that none is missed. */
  find(start: Parts | undefined): boolean {
    const v = this.take();
    if (start) this.space.orthonormalize([], v.write(start));
    else this.space.random([], v);
    const isWhole = this.dimension === v.length;
    this.converge(v, this.problem.count, -Infinity);
    return isWhole;
  }

  /**
   * Like `find`, for eigenvalues or rows of very different sizes. Rounding leaves errors of ε times the largest θ in the
   * others, so each stage locks only those near the largest, and the next starts afresh in the rest of the space.
   */
  findInStages(): boolean {
    const { locked, problem } = this;
    this.isStaged = true;
    // From the start of `find` it would repeat the errors that it is to check.
    this.space.skip();
    while (locked.length < problem.count) {
      const first = locked.length;
      this.largest = 0;
      this.converge(this.space.random(locked, this.take()), problem.count - first, -Infinity);
      const drowned = this.latest.findIndex((size) => size < STAGE * this.largest);
      if (drowned > 0) {
        this.spare.push(...locked.splice(first + drowned));
        const dropped = this.seen.splice(locked.length).map(({ value }) => value);
        this.seen = this.seen.map((old) => ({ ...old, others: [...old.others, ...dropped] }));
      }
      if (drowned !== 0) this.polish(first);
    }
    return this.dimension === problem.L.size;
  }

  /**
   * Sums of basis vectors have errors of ε in every entry, which a huge row of A turns into a large residual. Steps of
   * the power method on the locked vectors from `first` on make the tiny entries right.
   */
  polish(first: number): void {
    const { locked } = this;
    for (let j = first; j < locked.length; j++) {
      for (let step = 0; step < POLISHES; step++) {
        const image = this.take();
        this.deflated(locked.slice(0, j)).apply(image, 1, locked[j]).run();
        this.spare.push(locked[j]);
        locked[j] = this.space.orthonormalize(locked.slice(0, j), image);
      }
    }
  }

  /** Locks what `find` has missed. Returns whether the search came to an end. */
  complete(): boolean {
    const { count, L } = this.problem;
    for (let round = 0; round < 2 * count + 8; round++) {
      if (this.locked.length === L.size) return true;
      const threshold = this.seen.map(({ value }) => this.problem.score(value)).sort((a, b) => b - a)[count - 1];
      if (!this.converge(this.space.random(this.locked, this.take()), 1, threshold)) return true;
    }
    return false;
  }

  /**
   * One cycle from a random vector on another Hermitian operator. Returns its Ritz values, the largest in modulus first,
   * and how many of those it has locked: all that have converged and pass the test.
   */
  survey(transformation: Transformation, mayLock: (theta: Scalar) => boolean): { thetas: number[]; locked: number } {
    const { locked, problem } = this;
    [this.transformation, this.isStaged] = [transformation, true];
    problem.meter.stats.steps++;
    const [first, start] = [locked.length, this.space.random(locked, this.take())];
    const size = Math.min(this.dimension, problem.L.size - first);
    const thetas = scoped((scope) => {
      const { basis, columns } = this.expand(scope, { basis: [start], columns: [] }, size);
      const schur = sortedSchur(scope, columns, true, orderBy(abs));
      this.largest = abs(schur.values[0]);
      const residuals: number[] = [];
      for (const [j, theta] of schur.values.entries()) {
        const q = schur.vector(j);
        const residual = abs(mul(columns[size - 1][size], q[size - 1]));
        const hasConverged = residual <= transformation.allowed(theta, this.largest);
        if (!(hasConverged && abs(theta) >= STAGE * this.largest && mayLock(theta))) break;
        residuals.push(residual);
        locked.push(combine(this.take(), termsOf(q, basis)));
      }
      this.note(schur, residuals);
      return schur.values.map(real);
    });
    this.spare.push(start);
    this.polish(first);
    return { thetas, locked: locked.length - first };
  }

  /** Records what a Schur form shows of its first eigenvalues, which have these residuals and are being locked. */
  private note(schur: SortedSchur, residuals: readonly number[]): void {
    const { eigenvalue, error } = this.transformation;
    const rest = schur.values.slice(residuals.length).map(eigenvalue);
    const fresh = sensitivities(this.problem, schur, residuals.length, eigenvalue).map((own, j) => ({
      ...own,
      bound: error && { value: own.value, error: error(schur.values[j], residuals[j], this.largest) },
    }));
    this.seen = [...this.seen.map((old) => ({ ...old, others: [...old.others, ...rest] })), ...fresh];
  }

  /** The operator, followed by the projection away from these vectors, whose eigenvalues may be far larger. */
  private deflated(vectors: readonly Vector[]): LinearOperator {
    const { operator } = this.transformation;
    if (vectors.length === 0) return operator;
    const basis = { vectors, metric: this.problem.metric?.operator };
    return inverseOperator(operator, this.problem.isComplex, (image, x) => {
      operator.apply(image, 1, x).run();
      for (let count = 0; count < DEFLATIONS; count++) sweep(basis, image).removal.run();
    });
  }

  private take(): Vector {
    return this.spare.pop() ?? this.space.vector(this.scope);
  }

  private readonly score = (theta: Scalar): number => this.problem.score(this.transformation.eigenvalue(theta));

  /** The scores on a circle around θ. */
  private around(theta: Scalar, radius: number): number[] {
    const directions = this.problem.isHermitian ? [1, -1] : [1, -1, I, neg(I)];
    return directions.map((direction) => this.score(add(theta, mul(radius, direction))));
  }

  /** Restarts from v until the best `count` have converged, or cannot beat `threshold`. Returns whether it locked any. */
  private converge(v: Vector, count: number, threshold: number): boolean {
    const { meter, L } = this.problem;
    const active: Active = { basis: [v], columns: [] };
    for (let restart = 1, best = Infinity, idle = 0; ; restart++) {
      meter.stats.steps++;
      const { distance, found } = scoped((scope) => this.cycle(scope, active, count, threshold));
      if (found) {
        this.locked.push(...active.basis.splice(0, found.length));
        this.latest = found.map(abs);
        this.spare.push(...active.basis);
        return found.length > 0;
      }
      if (distance < best - LEAST_GAIN) [best, idle] = [distance, 0];
      else if (++idle > PATIENCE) {
        const cure = 'pass a shift near the wanted eigenvalues, or raise method.maxDimension';
        throw new Interruption('STAGNATION', `the eigenvalues did not converge in ${restart} restarts; ${cure}`);
      }
      const fraction = (threshold === -Infinity ? 0 : FIRST_SEARCH) + (1 - FIRST_SEARCH) / (1 + best / count / 8);
      meter.expect(fraction, fraction, 1);
      if (this.canGrow && restart % GROWTH.restarts === 0) {
        const longest = L.size <= 2 * GROWTH.longest ? L.size : GROWTH.longest;
        this.dimension = Math.max(this.dimension, Math.min(2 * this.dimension, longest, this.room));
      }
    }
  }

  /** Expands and truncates. `found` is present at the end; until then `distance` says in e-folds how far that is. */
  private cycle(
    scope: Scope,
    active: Active,
    count: number,
    threshold: number,
  ): { distance: number; found?: Scalar[] } {
    const { isHermitian, L } = this.problem;
    const size = Math.min(this.dimension, L.size - this.locked.length);
    const { basis, columns } = this.expand(scope, active, size);
    const h = real(columns[size - 1][size]);
    const schur = sortedSchur(scope, columns, isHermitian, (values) => this.order(values));
    const { values } = schur;
    this.largest = Math.max(this.largest, largestOf(values));
    const kept = Math.min(size - Number(size < L.size - this.locked.length), count + Math.floor((size - count) / 2));
    const Q = Array.from({ length: Math.max(count, kept) }, (_, j) => schur.vector(j));
    const b = Q.map((q) => mul(h, q[size - 1]));

    const wanted = Q.map((_, j) => j);
    const isRival = (j: number): boolean => Math.max(...this.around(values[j], abs(b[j]))) > threshold;
    // A pair far from the rest converges first. The other end of a real spectrum, or any complex one, may yet pass it.
    const checked = wanted.filter(
      (j) => j < count || (threshold > -Infinity && (!isHermitian || j === count) && isRival(j)),
    );
    const own = values.map((theta) => this.transformation.allowed(theta, this.largest));
    // An eigenvector mixes all the Schur vectors before it.
    const strictest = Math.min(...own.slice(0, count)) / Math.sqrt(count);
    const allowed = isHermitian ? own : own.map(() => strictest);
    const isOut = (j: number): boolean =>
      Math.max(this.score(values[j]), ...this.around(values[j], abs(b[j]) / CHANCE)) < threshold;
    const distance = checked.reduce(
      (sum, j) => sum + (abs(b[j]) <= allowed[j] || isOut(j) ? 0 : Math.log(abs(b[j]) / allowed[j])),
      0,
    );
    const isBetter = (j: number): boolean =>
      threshold === -Infinity
        ? j < count
        : Math.min(this.score(values[j]), ...this.around(values[j], 4 * own[j])) > threshold;
    const first = wanted.find((j) => !(abs(b[j]) <= allowed[j] && isBetter(j))) ?? Q.length;
    const found = distance === 0 ? values.slice(0, first) : undefined;
    if (found) this.note(schur, b.slice(0, first).map(abs));

    const pass = new Pass();
    const next = Q.slice(0, found?.length).map((q) => {
      const target = this.take();
      pass.combine(target, termsOf(q, basis));
      return target;
    });
    if (next.length > 0) pass.run();
    if (!found) next.push(combine(this.take(), [[1, basis[size]]]));
    this.spare.push(...active.basis.splice(0, Infinity, ...next));
    active.columns.splice(0, Infinity, ...b.map((last, j) => [...b.map((_, i) => schur.entry(i, j)), last]));
    return found ? { distance, found } : { distance };
  }

  /** Best first. The end of a Hermitian spectrum opposite to the best is second in a search, so that it is kept. */
  private order(values: readonly Scalar[]): number[] {
    const order = orderBy(this.score)(values);
    if (!this.problem.isHermitian || this.locked.length === 0 || order.length < 3) return order;
    const [best] = order;
    const [far] = orderBy((theta) => Math.abs(real(theta) - real(values[best])))(values);
    const isTwoSided =
      real(values[far]) * real(values[best]) < 0 &&
      this.score(values[far]) > this.score(0) &&
      this.score(values[best]) > this.score(0);
    return isTwoSided ? [best, far, ...order.filter((j) => j !== best && j !== far)] : order;
  }

  /** Runs Arnoldi up to `size` active columns. Where the space becomes invariant, it goes on from a random vector. */
  private expand(scope: Scope, active: Active, size: number): Active {
    const { locked, space, problem } = this;
    const [vectors, columns] = [[...active.basis], [...active.columns]];
    const rule = { kind: 'arnoldi', metric: problem.metric?.operator } as const;
    const operator = this.deflated(this.isStaged ? locked : []);
    while (columns.length < size) {
      const process = new KrylovProcess(scope, operator, vectors[columns.length], rule);
      process.prepend([...locked, ...vectors.slice(0, -1)]);
      for (let isInvariant = false; !isInvariant && columns.length < size; ) {
        process.expand();
        const j = process.dimension - 1;
        const { entry } = process.hessenberg;
        const column = Array.from({ length: columns.length + 2 }, (_, i) => entry(locked.length + i, j));
        isInvariant = process.subdiagonal[j] <= UNIT_ROUNDOFF * largestOf(column);
        const [, w] = process.next;
        if (isInvariant) column[columns.length + 1] = 0;
        columns.push(column);
        if (!isInvariant) process.normalizeNext();
        else if (j + 1 < w.length) space.random([...locked, ...vectors], w);
        vectors.push(w);
      }
    }
    return { basis: vectors, columns };
  }
}
