// The small driven system z′ = Hz + f(x)e₁ on [0, 1], and its last component as a signal again.
//
// For a piecewise polynomial f it is solved exactly, however stiff H is, by exponentials of H bordered with the
// polynomial's coefficients. The only error is that of fitting the output, which is measured.
import { abs, isReal, mul } from '../../core/complex.js';
import type { Scalar } from '../../core/values.js';
import { combine } from '../../runtime/pass.js';
import { type Scope, scoped } from '../../runtime/scope.js';
import { exponential } from './exponential.js';
import { DenseMatrix, forEachEntry, type Hessenberg, hessenbergNorm } from './matrix.js';
import { CELLS, DEGREE, fitSamples, halves, isResolved, type Signal, type SignalPiece } from './signal.js';

export interface Drive {
  readonly matrix: Hessenberg;
  /** z(0) is this times e₁. */
  readonly initial: number;
  readonly input: Signal;
  /** The output is this times the last component. */
  readonly gain: Scalar;
  /** Where z is wanted, rising to 1. */
  readonly stops: readonly number[];
  /** The mean error that the output may have. */
  readonly tolerance: number;
  readonly mostPieces: number;
  poll(): void;
}

export interface Response {
  /** At each stop, z and the integral of |output| up to there. */
  readonly states: Scalar[][];
  readonly integrals: number[];
  readonly output: Signal;
  /** The largest entry that z has had. */
  readonly largest: number;
}

/** A piece over which H acts this much cannot hide a transient between its samples. */
const SAFE_REACH = 8;

/** Undefined if the output needs too many pieces, or overflows. */
export function drive(system: Drive): Response | undefined {
  const { matrix, input, gain, stops, tolerance } = system;
  const isComplex = matrix.isComplex || input.some(({ coefficients }) => !coefficients.every(isReal));
  return scoped((scope) => {
    const stepper = new PiecePropagator(scope, matrix, isComplex);
    const [states, integrals, output]: [Scalar[][], number[], SignalPiece[]] = [[], [], []];
    let z: Scalar[] = [system.initial];
    let [integral, largest] = [0, Math.abs(system.initial)];
    // Transients start at 0, and wherever the input is rough. From there, pieces may only double in length.
    const safeLevel = Math.log2(hessenbergNorm(matrix) / SAFE_REACH);
    let leastLevel = safeLevel;
    const pending = [...input].reverse();
    for (let piece = pending.pop(); piece; piece = pending.pop()) {
      const { start, level } = piece;
      const path = level < leastLevel ? undefined : stepper.sample(z, piece);
      const samples = path?.last.map((entry) => mul(gain, entry));
      const fit = samples && fitSamples(samples);
      if (path && !(path.largest < 1e200)) return undefined;
      if (
        !path ||
        !samples ||
        !fit ||
        !isResolved(level, fit.miss, tolerance, Math.max(...samples.map(abs), (abs(gain) * path.largest) / 30))
      ) {
        pending.push(...halves(piece).reverse());
        continue;
      }
      system.poll();
      const length = 2 ** -level;
      integral += (length * samples.reduce<number>((sum, value) => sum + abs(value), 0)) / CELLS;
      while (stops[states.length] <= start + length) {
        const part = (stops[states.length] - start) / length;
        states.push(part === 1 ? path.end : stepper.advance(z, piece, part));
        integrals.push(integral);
      }
      if (output.push({ start, level, ...fit }) > system.mostPieces) return undefined;
      [z, leastLevel] = [path.end, Math.min(level - 1, safeLevel)];
      largest = Math.max(largest, path.largest);
    }
    return { states, integrals, output, largest };
  });
}

/** Moves (z, u) through a piece, where uₖ is the k-th Taylor coefficient of the input times the length of the piece. */
class PiecePropagator {
  private readonly scope: Scope;
  private readonly matrix: Hessenberg;
  private readonly states: DenseMatrix[];
  /** For each level, the exponential over one cell. */
  private readonly propagators = new Map<number, DenseMatrix>();

  constructor(scope: Scope, matrix: Hessenberg, isComplex: boolean) {
    this.scope = scope;
    this.matrix = matrix;
    this.states = [0, 1].map(() => new DenseMatrix(scope, matrix.size + DEGREE + 1, 1, isComplex));
  }

  /** The last component at the ends of the cells, the state at the end, and its largest entry at either end. */
  sample(z: readonly Scalar[], piece: SignalPiece): { last: Scalar[]; end: Scalar[]; largest: number } {
    const propagator = this.propagators.get(piece.level) ?? this.propagator(this.scope, piece.level, 1 / CELLS);
    this.propagators.set(piece.level, propagator);
    let [state, next] = [this.load(z, piece), this.states[1]];
    const last = [state.get(this.matrix.size - 1, 0)];
    for (let cell = 0; cell < CELLS; cell++) {
      [state, next] = [next.setProduct(propagator, state), state];
      last.push(state.get(this.matrix.size - 1, 0));
    }
    const end = this.read(state);
    return { last, end, largest: Math.max(...z.map(abs), ...end.map(abs), ...last.map(abs)) };
  }

  advance(z: readonly Scalar[], piece: SignalPiece, part: number): Scalar[] {
    return scoped((scope) =>
      this.read(this.states[1].setProduct(this.propagator(scope, piece.level, part), this.load(z, piece))),
    );
  }

  private propagator(scope: Scope, level: number, part: number): DenseMatrix {
    const m = this.matrix.size;
    const result = this.states[0].sibling(scope, m + DEGREE + 1);
    scoped((inner) => {
      const generator = result.sibling(inner);
      forEachEntry(this.matrix, (i, j, value) => generator.set(i, j, mul(part / 2 ** level, value)));
      generator.set(0, m, part);
      for (let k = 1; k <= DEGREE; k++) generator.set(m + k - 1, m + k, k * part);
      const { matrix, logScale } = exponential(inner, generator, (m + DEGREE) * part);
      combine(result.entries, [[Math.exp(logScale), matrix.entries]]);
    });
    return result;
  }

  private load(z: readonly Scalar[], { level, coefficients }: SignalPiece): DenseMatrix {
    const [state] = this.states;
    const m = this.matrix.size;
    for (let i = 0; i < m; i++) state.set(i, 0, z[i] ?? 0);
    for (let k = 0; k <= DEGREE; k++) state.set(m + k, 0, mul(2 ** -level, coefficients[k] ?? 0));
    return state;
  }

  private read(state: DenseMatrix): Scalar[] {
    return Array.from({ length: this.matrix.size }, (_, i) => state.get(i, 0));
  }
}
