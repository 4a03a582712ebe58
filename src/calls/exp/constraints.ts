// A column of `expmv` or `phimv` with a singular mass: from b₀, …, bₚ to those of the reduced equation, and back to u.
import { type Answer, partsOf, scaleByPowerOfTwo, withError } from '../../control/accuracy/answer.js';
import { logUnderflowError } from '../../control/accuracy/verdict.js';
import { abs, div, format, mul, type Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import { logAdd } from '../../core/numbers.js';
import type { Parts } from '../../core/read.js';
import { refuse } from '../../core/schema.js';
import { addMultiple, combine, normOf, type Scope, scoped, Vector } from '../../runtime/index.js';
import { type Input, measureInput } from '../common/input.js';
import type { Reduced } from '../common/singular/reduced-system.js';
import type { Call } from './call.js';

/** A start may miss the constraints by the default tolerance, also if the call has a tighter one. */
const LEAST_SLACK = 1e-10;
/** The two solves and the sum that give u from a start, or from an answer, each add about a rounding. */
const ROUNDINGS = 4;

export class Constraints {
  /** b₀, …, bₚ of the reduced equation, whose forcing is divided by its mass. */
  readonly inputs: Input[];
  /** The logarithm of how much an error of the reduced equation may grow in u. */
  readonly logGain: number;
  readonly start: Input;
  /** What each of b₁, …, bₚ adds to u at once. */
  private readonly offsets: Input[] = [];

  constructor(
    private readonly call: Call,
    private readonly reduced: Reduced,
    [start, ...forcing]: readonly Input[],
  ) {
    const { reduction, gain } = reduced;
    const { method } = call.settings;
    const other =
      method.name === 'richardson'
        ? 'preconditioner'
        : 'innerProduct' in method && method.innerProduct && 'innerProduct';
    refuse(other && `method.${other} does not work with a singular mass; use method 'auto'`);
    [this.start, this.logGain] = [start, Math.log(gain)];
    this.inputs = mapped(start, (scope, u) => [reduction.restrict(scope, u)]);
    for (const b of forcing) {
      const [rate, offset] = mapped(b, (scope, unit) => {
        const { rate, state } = reduction.forced(scope, unit);
        return [rate, state];
      });
      this.inputs.push(rate);
      this.offsets.push(offset);
    }
    this.checkStart(forcing[0]);
  }

  /** The answer for u from that for x. */
  lift(time: Scalar, answer: Answer): Answer {
    const { logGain, offsets } = this;
    const { isComplex } = this.call;
    const [logTruncation, logRounding, logFloor] = [answer.logTruncation, answer.logRounding, answer.logFloor].map(
      (logError) => logError + logGain,
    );
    const magnified = { ...answer, logTruncation, logRounding, logFloor, isBound: answer.isBound && logGain === 0 };
    if (answer.hasOverflowed) return magnified;
    return scoped((scope) => {
      const x = partsOf(answer.y);
      const { u, logTerms } = this.stateAt(scope, time, { parts: x, logNorm: answer.logNorm }, isComplex);
      const size = normOf(u);
      // Only the answer for x knows the size of one that has underflowed.
      const isUnforced = offsets.every(({ logNorm }) => logNorm === -Infinity);
      const logNorm = isUnforced && size === 0 ? answer.logNorm : Math.log(size);
      const logLost = logGain > 0 && answer.logNorm > -Infinity ? logGain + logUnderflowError(x.re.length) : -Infinity;
      const logError = logAdd(Math.log(ROUNDINGS * this.reduced.reduction.roundoff) + logTerms, logLost);
      const lifted = { ...magnified, y: u.read(isComplex), logNorm, hasOverflowed: !Number.isFinite(size) };
      return withError(lifted, logError);
    });
  }

  /** u = lift(x) + Σ tᵏ⁻¹/(k−1)! offsetₖ, and the logarithm of the sum of the norms of these terms. */
  private stateAt(scope: Scope, time: Scalar, x: Input, isComplex: boolean): { u: Vector; logTerms: number } {
    const [lifted] = mapped(x, (inner, unit) => [this.reduced.reduction.lift(inner, unit)]);
    const u = new Vector(scope, lifted.parts.re.length, isComplex).write(lifted.parts);
    let [factor, logTerms]: [Scalar, number] = [1, lifted.logNorm];
    for (const [k, { parts, logNorm }] of this.offsets.entries()) {
      if (k > 0) factor = div(mul(factor, time), k);
      if (logNorm === -Infinity) continue;
      scoped((inner) => addMultiple(u, factor, Vector.from(inner, parts)).run());
      logTerms = logAdd(logTerms, Math.log(abs(factor)) + logNorm);
    }
    return { u, logTerms };
  }

  private checkStart(forcing: Input | undefined): void {
    const { reduction, gain } = this.reduced;
    const { rtol, atol } = this.call.settings;
    scoped((scope) => {
      const given = Vector.from(scope, this.start.parts);
      const { u, logTerms } = this.stateAt(scope, 0, this.inputs[0], this.call.isComplex);
      const defect = combine(u.sibling(scope), [
        [1, u],
        [-1, given],
      ]);
      const slack =
        Math.max(rtol, LEAST_SLACK) * normOf(given) + ROUNDINGS * reduction.roundoff * gain * Math.exp(logTerms);
      if (normOf(defect) <= atol + slack) return;
      const b = forcing ? Vector.from(scope, forcing.parts) : given.sibling(scope).clear();
      if (reduction.holdsToRounding(given, b)) return;
      const [at, name, force] = [
        largestEntry(defect.view()),
        ...(forcing ? ['b[0]', 'A·b[0] + b[1]'] : ['the start v', 'A·v']),
      ] as const;
      const found = `its entry ${at} is ${format(given.get(at))}, but the algebraic equations need ${format(u.get(at))}`;
      const cure = `set the unknowns that have no mass so that ${force} is 0 in the zero rows of mass, or lies in its range`;
      throw new InputError('INCONSISTENT_START', `${name} is inconsistent with the singular mass: ${found}; ${cure}`);
    });
  }
}

/** Applies a linear map at a norm of about 1, where nothing on its way underflows. */
function mapped({ parts, logNorm }: Input, map: (scope: Scope, unit: Vector) => Vector[]): Input[] {
  const exponent = Number.isFinite(logNorm) ? Math.round(logNorm / Math.LN2) : 0;
  return scoped((scope) =>
    map(scope, scaleByPowerOfTwo(Vector.from(scope, parts), -exponent)).map((image) =>
      measureInput(
        partsOf(scaleByPowerOfTwo(image, exponent).read(image.isComplex)),
        'the solution of the constraints',
      ),
    ),
  );
}

function largestEntry({ re, im }: Parts): number {
  const sizes = Float64Array.from(re, (entry, i) => Math.hypot(entry, im?.[i] ?? 0));
  return sizes.reduce((best, size, i) => (size > sizes[best] ? i : best), 0);
}
