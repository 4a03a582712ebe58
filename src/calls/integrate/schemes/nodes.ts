// Nodes on [0, 1], and the polynomials through them.
import { logFactorial } from '../../../core/numbers.js';
import { TridiagonalEigen } from '../../../linalg/dense/tridiagonal-eigen.js';

/** An order condition holds if it is missed by less than this, which rounded coefficients explain. */
export const CONDITION_SLACK = 1e-9;

/** Entry [k][j] is the k-th derivative at 0 of the j-th Lagrange polynomial. */
export function lagrangeDerivatives(nodes: readonly number[]): number[][] {
  const polynomials = nodes.map((node, j) => {
    let coefficients = [1];
    for (const other of nodes.filter((_, i) => i !== j)) {
      const before = coefficients;
      coefficients = [...before, 0].map((entry, k) => ((before[k - 1] ?? 0) - other * entry) / (node - other));
    }
    return coefficients;
  });
  return nodes.map((_, k) =>
    polynomials.map((coefficients) => Math.round(Math.exp(logFactorial(k))) * coefficients[k]),
  );
}

/** The roots of Jacobi's polynomial for the weight (1 − x)ᵃ xᵇ, as eigenvalues of its recurrence. */
function jacobiRoots(count: number, a: number, b: number): number[] {
  if (count === 0) return [];
  const diagonal = Array.from({ length: count }, (_, k) =>
    a === b ? 0 : (b * b - a * a) / ((2 * k + a + b) * (2 * k + a + b + 2)),
  );
  const off = diagonal.slice(1).map((_, i) => {
    const [k, s] = [i + 1, 2 * i + 2 + a + b];
    return (2 / s) * Math.sqrt((k * (k + a) * (k + b) * (k + a + b)) / (s * s - 1));
  });
  return Array.from(new TridiagonalEigen(diagonal, off).values, (x) => (1 + x) / 2).sort((x, y) => x - y);
}

export const NODE_FAMILIES = {
  gauss: (count: number): number[] => jacobiRoots(count, 0, 0),
  radau: (count: number): number[] => [...jacobiRoots(count - 1, 1, 0), 1],
  lobatto: (count: number): number[] => [0, ...jacobiRoots(count - 2, 1, 1), 1],
};

/** The order on stiff problems: one more than the number of nodes if their quadrature has it (Hochbruck and Ostermann 2005). */
export function stiffOrder(nodes: readonly number[]): number {
  const derivatives = lagrangeDerivatives(nodes);
  const weights = nodes.map((_, j) =>
    derivatives.reduce((sum, row, k) => sum + row[j] * Math.exp(-logFactorial(k + 1)), 0),
  );
  const moment = weights.reduce((sum, weight, j) => sum + weight * nodes[j] ** nodes.length, 0);
  return nodes.length + Number(Math.abs(moment - 1 / (nodes.length + 1)) < CONDITION_SLACK);
}

/** A part of a step, as two values of θ. */
export type StepGap = readonly [from: number, to: number];

/** The parts of a step before the first of some nodes, and after the last. */
export function gapsAround(nodes: readonly number[]): StepGap[] {
  const gaps: StepGap[] = [
    [0, Math.min(...nodes)],
    [Math.max(...nodes), 1],
  ];
  return gaps.filter(([from, to]) => from < to);
}
