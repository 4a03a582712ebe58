// A cheap and certain bound on the smallest eigenvalue of a symmetric matrix with no positive entry off its diagonal,
// as diffusion gives: λ ≥ min (Ax)ᵢ/xᵢ for every positive x (Collatz and Wielandt). A rough solution of Ax = 1 will do.
import { real } from '../../core/complex.js';
import { scaledOperator } from '../../linalg/operators/operator.js';
import { type Csr, uploadCsr } from '../../linalg/sparse/csr.js';
import { dotsOf, scoped, Vector } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { conjugateGradients } from '../../solvers/iterative/cg.js';
import { noiseOf, type Subject } from './system.js';

/** The bound is tried once the root mean square of the residual is below this, and then every so many steps. */
const ROUGH = 0.3;
const TEST_EVERY = 8;
/** The bound must reach this part of the Rayleigh quotient. */
const SHARP = 0.35;
/** The eigenvalue is about this part of the Rayleigh quotient of x, which lies above it. */
const LIKELY = 0.93;
/** With a residual of this norm Ax is 1 to three digits in every entry, and further steps cannot raise the bound. */
const SOLVED = 1e-3;

/** For side·operator. Undefined if that is not such a matrix, or conjugate gradients need more steps than `budget`. */
export function boundOfMMatrix(subject: Subject, side: number, budget: number) {
  const { csr, operator } = subject;
  if (!csr || csr.im || !hasSigns(csr, side)) return undefined;
  return scoped((scope) => {
    const n = operator.size;
    const [x, r, image] = [0, 1, 2].map(() => new Vector(scope, n, false).clear());
    r.view().re.fill(1);
    const B = scaledOperator(operator, side);
    const cg = conjugateGradients({ scope, B, x, r, norm: Math.sqrt(n) });
    for (let step = 1; step <= budget; step++) {
      // 1/α is a Rayleigh quotient, which must be positive and more than rounding.
      const alpha = cg.step() ? cg.stepLengths[step - 1] : 0;
      if (!(alpha > 0 && alpha * noiseOf(subject) < 1)) return undefined;
      const isSolved = cg.residual < SOLVED;
      if (!isSolved && (cg.residual > ROUGH * Math.sqrt(n) || step % TEST_EVERY > 0)) continue;
      cg.settle();
      const [energy, squares] = dotsOf([image, x], x, B.apply(image, 1, x)).map(real);
      const quotient = energy / squares;
      const floor = kernels().leastRatio(n, image.re, x.re);
      if (floor >= SHARP * quotient) return { floor, least: Math.max(floor, LIKELY * quotient) };
      if (isSolved) return floor > 0 ? { floor, least: floor } : undefined;
    }
    return undefined;
  });
}

function hasSigns(csr: Csr, side: number): boolean {
  return scoped((scope) => {
    const { starts, columns, re } = uploadCsr(scope, csr);
    return Boolean(kernels().hasSignOffDiagonal(csr.shape[0], starts, columns, re, -side));
  });
}
