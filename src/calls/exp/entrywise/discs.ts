// Where the spectrum of M⁻¹A lies, whatever the units of the unknowns.
//
// A method whose errors go by the entries behaves the same on D⁻¹AD for every diagonal D. So its steps should go by
// Gershgorin's discs under the best D, and not by a norm. Their radius is the Perron root of |A| without its diagonal,
// which any positive vector bounds from above (Collatz and Wielandt).

import { type Interval, type Rectangle, WHOLE_PLANE } from '../../../linalg/operators/spectrum.js';
import { type Csr, matrixRecord, uploadCsr } from '../../../linalg/sparse/csr.js';
import { scoped, Vector } from '../../../runtime/index.js';
import { kernels } from '../../../runtime/instance.js';

/** A sweep halves the logarithm of a bad scaling, so these mend any within the range of doubles. */
const MOST_SWEEPS = 16;
/** Sweeps end once the radius falls by less than this factor. */
const LEAST_GAIN = 1.02;

/** The box around those discs. `masses` is the diagonal of M, and a radius below `negligible` is not pursued. */
export function scaledDiscs(A: Csr, masses: Float64Array | undefined, negligible: number): Rectangle {
  const [size] = A.shape;
  return scoped((scope) => {
    const moduli = new Float64Array(A.re.length);
    const box = { re: [Infinity, -Infinity], im: [Infinity, -Infinity] };
    for (let row = 0; row < size; row++) {
      const [mass, centre] = [masses?.[row] ?? 1, { re: 0, im: 0 }];
      for (let k = A.indptr[row]; k < A.indptr[row + 1]; k++) {
        if (A.indices[k] !== row) moduli[k] = (A.im ? Math.hypot(A.re[k], A.im[k]) : Math.abs(A.re[k])) / mass;
        else [centre.re, centre.im] = [A.re[k] / mass, (A.im?.[k] ?? 0) / mass];
      }
      for (const part of ['re', 'im'] as const)
        box[part] = [Math.min(box[part][0], centre[part]), Math.max(box[part][1], centre[part])];
    }
    const record = matrixRecord(scope, uploadCsr(scope, { ...A, re: moduli, im: undefined }));
    const [weights, sums] = [0, 1].map(() => new Vector(scope, size, false));
    const [x, image] = [weights.view().re.fill(1), sums.view().re];
    let radius = Infinity;
    for (let sweep = 0; sweep < MOST_SWEEPS; sweep++) {
      kernels().addModuli(record, 1, weights.re, 0, sums.clear().re);
      let largest = 0;
      for (let i = 0; i < size; i++) {
        const ratio = image[i] / x[i] + negligible;
        largest = Math.max(largest, ratio);
        // The geometric mean of x and its image settles also where the power method would go round a cycle.
        x[i] *= Math.sqrt(ratio / negligible);
      }
      const isSettled = !(largest * LEAST_GAIN < radius);
      if (largest < radius) radius = largest;
      if (isSettled) break;
    }
    const widened = ([low, high]: number[]): Interval => [low - radius, high + radius];
    return radius < Infinity ? { re: widened(box.re), im: widened(box.im) } : WHOLE_PLANE;
  });
}
