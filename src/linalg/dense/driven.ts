// The small driven system z′ = Hz + f(x)e₁ on [0, 1], and a combination of its components as a signal again.
//
// For a piecewise polynomial f it is solved exactly, however stiff H is, by exponentials of H bordered with the
// polynomial's coefficients. The only error is that of fitting the output, which is measured.
import { abs, add, isReal, mul, norm, type Scalar } from '../../core/complex.js';
import { MOST_FACTOR } from '../../core/numbers.js';
import { combine, type Scope, scoped } from '../../runtime/index.js';
import { exponential } from './exponential.js';
import { DenseMatrix, type Hessenberg } from './matrix.js';
import { CELLS, DEGREE, fitSamples, halves, isResolved, type Signal, type SignalPiece } from './signal.js';

export type SquareMatrix = Omit<Hessenberg, 'bandwidth'>;

export interface Drive {
  readonly matrix: SquareMatrix;
  /** z(0) is this times e₁. */
  readonly initial: number;
  readonly input: Signal;
  /** The output is the sum of these times the last components. */
  readonly gains: readonly Scalar[];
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
/** An output is read off the state, so it cannot be resolved below the rounding of about 1/this of the state. */
const STATE_MARGIN = 30;

/** Undefined if the output needs too many pieces, or overflows. */
export function drive(system: Drive): Response | undefined {
  const { matrix, input, gains, stops, tolerance } = system;
  const isComplex = matrix.isComplex || input.some(({ coefficients }) => !coefficients.every(isReal));
  return scoped((scope) => {
    const stepper = new PiecePropagator(scope, matrix, gains, isComplex);
    const [states, integrals, output]: [Scalar[][], number[], SignalPiece[]] = [[], [], []];
    let z: Scalar[] = [system.initial];
    let [integral, largest] = [0, Math.abs(system.initial)];
    // Transients start at 0, and wherever the input is rough. From there, pieces may only double in length.
    const safeLevel = Math.log2(stepper.matrix.norm1() / SAFE_REACH);
    let leastLevel = safeLevel;
    const pending = [...input].reverse();
    for (let piece = pending.pop(); piece; piece = pending.pop()) {
      const { start, level } = piece;
      const path = level < leastLevel ? undefined : stepper.sample(z, piece);
      if (path && !(path.largest < MOST_FACTOR ** 2)) return undefined;
      if (!path || !isResolved(level, path.fit.miss, tolerance, path.size)) {
        pending.push(...halves(piece).reverse());
        continue;
      }
      system.poll();
      const length = 2 ** -level;
      integral += (length * path.samples.reduce<number>((sum, value) => sum + abs(value), 0)) / CELLS;
      while (stops[states.length] <= start + length) {
        const part = (stops[states.length] - start) / length;
        states.push(part === 1 ? path.end : stepper.advance(z, piece, part));
        integrals.push(integral);
      }
      if (output.push({ start, level, ...path.fit }) > system.mostPieces) return undefined;
      [z, leastLevel] = [path.end, Math.min(level - 1, safeLevel)];
      largest = Math.max(largest, path.largest);
    }
    return { states, integrals, output, largest };
  });
}

/** Moves (z, u) through a piece, where uₖ is the k-th Taylor coefficient of the input times the length of the piece. */
class PiecePropagator {
  readonly matrix: DenseMatrix;
  private readonly states: DenseMatrix[];
  /** For each level, the exponential over one cell. */
  private readonly propagators = new Map<number, DenseMatrix>();

  constructor(
    private readonly scope: Scope,
    matrix: SquareMatrix,
    private readonly gains: readonly Scalar[],
    isComplex: boolean,
  ) {
    this.matrix = new DenseMatrix(scope, matrix.size, matrix.size, matrix.isComplex).fill((i, j) => matrix.entry(i, j));
    this.states = [0, 1].map(() => new DenseMatrix(scope, matrix.size + DEGREE + 1, 1, isComplex));
  }

  /** The output at the ends of the cells with its fit and size, the state at the end, and its largest entry. */
  sample(z: readonly Scalar[], piece: SignalPiece) {
    const propagator = this.propagators.get(piece.level) ?? this.propagator(this.scope, piece.level, 1 / CELLS);
    this.propagators.set(piece.level, propagator);
    let [state, next] = [this.load(z, piece), this.states[1]];
    const first = this.matrix.rows - this.gains.length;
    const output = (): Scalar =>
      this.gains.reduce<Scalar>((sum, gain, k) => add(sum, mul(gain, state.get(first + k, 0))), 0);
    const samples = [output()];
    for (let cell = 0; cell < CELLS; cell++) {
      [state, next] = [next.setProduct(propagator, state), state];
      samples.push(output());
    }
    const end = this.read(state);
    const [peak, gain] = [Math.max(...samples.map(abs)), norm(this.gains)];
    const largest = Math.max(...z.map(abs), ...end.map(abs), peak / (gain || 1));
    return { samples, fit: fitSamples(samples), size: Math.max(peak, (gain * largest) / STATE_MARGIN), end, largest };
  }

  advance(z: readonly Scalar[], piece: SignalPiece, part: number): Scalar[] {
    return scoped((scope) =>
      this.read(this.states[1].setProduct(this.propagator(scope, piece.level, part), this.load(z, piece))),
    );
  }

  private propagator(scope: Scope, level: number, part: number): DenseMatrix {
    const m = this.matrix.rows;
    const result = this.states[0].sibling(scope, m + DEGREE + 1);
    scoped((inner) => {
      const generator = result.sibling(inner);
      for (let j = 0; j < m; j++)
        for (let i = 0; i < m; i++) generator.set(i, j, mul(part / 2 ** level, this.matrix.get(i, j)));
      generator.set(0, m, part);
      for (let k = 1; k <= DEGREE; k++) generator.set(m + k - 1, m + k, k * part);
      const { matrix, logScale } = exponential(inner, generator, (m + DEGREE) * part);
      combine(result.entries, [[Math.exp(logScale), matrix.entries]]);
    });
    return result;
  }

  private load(z: readonly Scalar[], { level, coefficients }: SignalPiece): DenseMatrix {
    const [state] = this.states;
    const m = this.matrix.rows;
    for (let i = 0; i < m; i++) state.set(i, 0, z[i] ?? 0);
    for (let k = 0; k <= DEGREE; k++) state.set(m + k, 0, mul(2 ** -level, coefficients[k] ?? 0));
    return state;
  }

  private read(state: DenseMatrix): Scalar[] {
    return Array.from({ length: this.matrix.rows }, (_, i) => state.get(i, 0));
  }
}
