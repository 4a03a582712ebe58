// Tridiagonal and narrow band matrices, which need no ordering and no index lists.
import { kernels } from '../../runtime/instance.js';
import { type DirectMethod, entryBytes } from './method.js';
import { KernelRecord } from './records.js';

/** The fields of `Band` in assembly/direct/band.ts. */
const FIELDS = [
  'matrix',
  'below',
  'above',
  'values',
  'partners',
  'rowSizes',
  'columnSizes',
  'scales',
  'work',
  'reach',
] as const;

/** The pattern reaches `below` diagonals under the main one, and `above` over it. */
export function bandMethod(size: number, below: number, above: number): DirectMethod {
  const width = 2 * below + above + 1;
  const diagonals = (count: number): number => count * size - (count * (count + 1)) / 2;
  const entries = (reach: number): number => size + diagonals(below) + diagonals(Math.min(reach, size - 1));
  return {
    description: Math.max(below, above) <= 1 ? 'tridiagonal' : 'banded',
    entries: entries(above),
    multiplyAdds: size * below * above,
    bytes: (isComplex) => size * ((width + 1) * entryBytes(isComplex) + 4),
    factor(scope, { csr, record, isHermitian, rowSizes, columnSizes, scales }, pivoting) {
      const { factorBand, solveBand } = kernels();
      const vectorBytes = size * entryBytes(csr.im !== 0);
      const band = new KernelRecord(scope, [], FIELDS).set({
        ...{ matrix: record, below, above, rowSizes, columnSizes, scales },
        values: scope.allocate(width * vectorBytes),
        partners: scope.allocate(4 * size),
        work: scope.allocate(vectorBytes),
      });
      let leastPivot = isHermitian ? factorBand(band.address, 1, 0) : -1;
      const isPositiveDefinite = leastPivot >= 0;
      if (!isPositiveDefinite) leastPivot = factorBand(band.address, 0, Number(pivoting !== 'diagonal'));
      if (leastPivot < 0) return undefined;
      return {
        entries: entries(band.get('reach')),
        isPositiveDefinite,
        leastPivot,
        substitute: (xRe, xIm, bRe, bIm) => solveBand(band.address, xRe, xIm, bRe, bIm),
        divideByDeterminant: (product) => kernels().divideByBand(product, band.address),
      };
    },
  };
}
