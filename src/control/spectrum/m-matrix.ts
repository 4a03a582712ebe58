// A cheap and certain bound on the smallest eigenvalue of a symmetric matrix with no positive entry off its diagonal,
// as diffusion gives: λ ≥ min (Ax)ᵢ/xᵢ for every positive x (Collatz and Wielandt). A rough solution of Ax = 1 will do.
import { real } from '../../core/complex.js';
import { type Csr, uploadCsr } from '../../linalg/sparse/csr.js';
import { kernels } from '../../runtime/instance.js';
import { Pass } from '../../runtime/pass.js';
import { scoped } from '../../runtime/scope.js';
import { Vector } from '../../runtime/vector.js';
import { noiseOf, type Subject } from './system.js';

/** The residual is looked at once its root mean square is below this, and then every so many steps. */
const ROUGH = 0.3;
const TEST_EVERY = 8;
/** The bound must reach this part of the Rayleigh quotient. */
const SHARP = 0.35;

/** For side·operator. Undefined if that is not such a matrix, or conjugate gradients need more steps than `budget`. */
export function boundOfMMatrix(
  subject: Subject,
  side: number,
  budget: number,
): { least: number; floor: number } | undefined {
  const { csr, operator } = subject;
  if (!csr || csr.im || !hasSigns(csr, side)) return undefined;
  return scoped((scope) => {
    const n = operator.size;
    const [x, r, p, image] = [0, 1, 1, 0].map((entry) => {
      const vector = new Vector(scope, n, false);
      vector.view().re.fill(entry);
      return vector;
    });
    for (let step = 1, squares = n; step <= budget && squares > 0; step++) {
      let pass = operator.apply(image, side, p);
      const curvature = pass.dots([p], image);
      pass.run();
      const alpha = squares / real(curvature()[0]);
      if (!(alpha > 0 && alpha * noiseOf(subject) < 1)) return undefined;
      pass = new Pass().combine(r, [
        [1, r],
        [-alpha, image],
      ]);
      const norm = pass.norm(r);
      pass.run();
      const beta = norm() ** 2 / squares;
      squares *= beta;
      new Pass()
        .combine(x, [
          [1, x],
          [alpha, p],
        ])
        .combine(p, [
          [beta, p],
          [1, r],
        ])
        .run();
      if (squares > ROUGH ** 2 * n || (step % TEST_EVERY > 0 && squares > 1e-6)) continue;
      pass = operator.apply(image, side, x);
      const products = pass.dots([image, x], x);
      pass.run();
      const quotient = real(products()[0]) / real(products()[1]);
      const floor = kernels().leastRatio(n, image.re, x.re);
      if (floor >= SHARP * quotient) return { floor, least: Math.max(floor, 0.93 * quotient) };
      if (squares < 1e-6) return floor > 0 ? { floor, least: floor } : undefined;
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
