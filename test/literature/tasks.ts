/**
 * What each call is asked on a case. A task has `inputs`, `run(A, options)`, the forced `methods`, and `parts(result,
 * rtol)`: for each part of the result its error, the error allowed and the estimate. There is none if no answer exists.
 */
import { eigs, expmv, expmvFrechet, expmvGradient, funmv, phimv, solve } from '../../src/index.js';
import { GENERAL, ON_AXIS } from '../support/checks.js';
import { listOf, scoreOf } from '../support/eigen.js';
import { list, square, sum } from '../support/fixed-point.js';
import { FUNCTION_METHODS } from '../support/functions.js';
import { absoluteError, norm } from '../support/reference.js';

const factorial = (k) => (k > 1 ? k * factorial(k - 1) : 1);
const modulus = ({ re, im }) => Math.hypot(re, im);

function scalarPhi(k, z) {
  if (k === 0) return Math.exp(z);
  if (Math.abs(z) > 1) return (scalarPhi(k - 1, z) - 1 / factorial(k - 1)) / z;
  return list(20, (j) => z ** j / factorial(j + k)).reduceRight((a, b) => a + b);
}

const scaledBlock = (F, { rows, shift }, t) => F.scaled(F.shifted(F.from(rows), F.from(shift)), t);

/** f(tA)x for the blocks. Those of order 1 are well-conditioned, and doubles serve for them. */
function applied(problem, F, { scalar, matrix }, t, x) {
  const ofBlock = (block) =>
    block.rows.length === 1 ? [[F.from(scalar(t * block.shift))]] : matrix(F, scaledBlock(F, block, t), block);
  return problem.embedding.applyBlocks(F, ofBlock, F.from(x));
}

const exactAction = (problem, f, t, x) =>
  problem.reference((F) => problem.embedding.outward(applied(problem, F, f, t, x)));

/** φₖ at the time of the case. */
const phiOf = (problem, k) => ({
  scalar: (z) => scalarPhi(k, z),
  matrix: (F, X, block) =>
    k ? problem.once('phi', F, block, () => F.phis(X, 2))[k] : problem.once('exp', F, block, () => F.exp(X)),
});

function partOf(name, found, estimate, exact, rtol) {
  const size = norm(exact);
  return { name, error: absoluteError(found, exact) / size, allowed: rtol, estimate: estimate / size };
}

const partsOfY = (exact) => (result, rtol) => [partOf('y', result.y, result.errorEstimate, exact, rtol)];

function isSymmetric({ embedding: { entries } }) {
  const stored = new Map(entries.map(([i, j, entry]) => [`${i} ${j}`, entry]));
  return entries.every(([i, j, entry]) => stored.get(`${j} ${i}`) === entry);
}

/** The dense method is left out where it takes seconds. */
const exponentialMethods = (problem) => ({
  ...(isSymmetric(problem) ? ON_AXIS : GENERAL),
  ...(problem.size < 150 && { dense: 'dense' }),
});

const powerOf = (power, matrix) => ({ f: { power }, scalar: (z) => z ** power, matrix });
/** These need a spectrum off the closed negative axis. */
const WITH_CUT = [
  { f: 'sqrt', scalar: Math.sqrt, matrix: (F, X) => F.sqrt(X) },
  { f: 'invsqrt', scalar: (z) => 1 / Math.sqrt(z), matrix: (F, X) => F.inverse(F.sqrt(X)) },
  { f: 'log', scalar: Math.log, matrix: (F, X) => F.log(X) },
  powerOf(1.5, (F, X) => F.product(X, F.sqrt(X))),
  powerOf(0.25, (F, X) => F.sqrt(F.sqrt(X))),
];
/** For a simple eigenvalue 0. The shift falls with the precision, so the agreement of two of them covers it. */
const SINGULAR_ROOT = { ...WITH_CUT[0], matrix: (F, X) => F.sqrt(F.shifted(X, 1n << (F.shift / 2n))) };
const SIGN = { f: 'sign', scalar: Math.sign, matrix: (F, X) => F.sign(X) };
const INVERSE = powerOf(-1, (F, X) => F.inverse(X));
const WAVES = ['cos', 'sin'].map((f) => ({ f, scalar: Math[f], matrix: (F, X) => F.cosAndSin(X)[f] }));

/** The largest phase of a wave, and the largest exponent of its growth. */
const [MOST_PHASE, MOST_GROWTH] = [1e4, 100];

/** The functions that are not entire and have a value at tA, for t = 1 or −1. */
function singularFunctions({ values }) {
  const zeros = values.filter((z) => modulus(z) === 0).length;
  const t = [1, -1].find((sign) => values.every(({ re, im }) => im !== 0 || sign * re >= 0));
  if (zeros > 0) return t && zeros === 1 ? [{ ...SINGULAR_ROOT, t }] : [];
  const hasSign = values.every(({ re }) => re !== 0);
  return [...(t ? WITH_CUT : []), ...(hasSign ? [SIGN] : []), INVERSE].map((f) => ({ ...f, t: t ?? 1 }));
}

function entireFunctions(problem) {
  let { t } = problem;
  while (problem.values.some(({ re, im }) => Math.abs(t * re) > MOST_PHASE || Math.abs(t * im) > MOST_GROWTH)) t /= 4;
  return [...WAVES.map((f) => ({ ...f, t })), { f: { phi: 2 }, ...phiOf(problem, 2), t: problem.t }];
}

function functionTask(problem, draw, chosen) {
  const x = problem.drawVector(draw);
  const exact = chosen && exactAction(problem, chosen, chosen.t, x);
  if (!exact) return undefined;
  const [{ f, t }, v] = [chosen, problem.given(x)];
  const { chebyshev, lanczos, multishift, 'multishift in batches': batches, ...general } = FUNCTION_METHODS;
  return {
    inputs: { f, t, v },
    run: (A, options) => funmv(A, v, f, { t, ...options }),
    methods: isSymmetric(problem) ? FUNCTION_METHODS : general,
    parts: partsOfY(exact),
  };
}

/** ∂(wᵀexp(tA)v)/∂A = t·L(tAᵀ, wvᵀ) on the stored entries, where v and w lie in the first few blocks. */
function exactEntryGradient(problem, count, x, z) {
  const { embedding, t, turns, size } = problem;
  const [blocks, order] = [embedding.blocks.slice(0, count), embedding.starts[count] ?? size];
  const compute = (F) => {
    const X = square(order, () => 0n);
    for (const [k, block] of blocks.entries()) {
      const start = embedding.starts[k];
      for (const [i, row] of scaledBlock(F, block, t).entries())
        for (const [j, entry] of row.entries()) X[start + j][start + i] = entry;
    }
    const G = F.expDerivative(X, F.from(square(order, (i, j) => t * z[i] * x[j])));
    const padded = (head) => list(size, (i) => head[i] ?? 0n);
    const rowsOf = (columns) => list(size, (i) => columns.map((column) => column[i]));
    const left = rowsOf(list(order, (j) => embedding.outward(padded(G.map((row) => row[j])), true)));
    const right = rowsOf(list(order, (j) => embedding.outward(padded(list(order, (i) => (i === j ? F.one : 0n))))));
    return embedding.entries.map(([i, j]) => F.dot(left[i], right[j]));
  };
  return problem.reference(compute, turns && embedding.entries.map(([i, j]) => turns[j] - turns[i]));
}

/** What docs/eigenvalues.md allows an eigenvalue at or near 0, where ν is the least sum of moduli in a row. */
function allowanceNearZero({ size, embedding }) {
  const sums = list(size, () => 0);
  for (const [i, , entry] of embedding.entries) sums[i] += Math.abs(entry);
  const lightest = Math.min(...sums.filter((total) => total > 0));
  return (value, estimate) => (value <= 3 * estimate && value <= 3e-10 * lightest ? 1e-10 * lightest : 0);
}

/** Whether a residual is above its tolerance by more than any rounding, which calls for a warning even if the values are right. */
function hasPoorVector({ A, embedding }, { values, vectors }, rtol) {
  const total = embedding.entries.reduce((sum, [, , entry]) => sum + Math.abs(entry), 0);
  const asComplex = (z) => ({ re: z.re ?? z, im: z.im ?? 0 });
  return listOf(values).some((value, j) => {
    const { re, im } = asComplex(value);
    const [x, image] = [vectors[j], A.multiply(vectors[j])].map((vector) => listOf(vector).map(asComplex));
    const residual = x.map((z, i) =>
      Math.hypot(image[i].re - re * z.re + im * z.im, image[i].im - re * z.im - im * z.re),
    );
    return Math.hypot(...residual) > (rtol * Math.hypot(re, im) + 3e-14 * total) * Math.hypot(...x.map(modulus));
  });
}

export const TASKS = {
  expmv(problem, draw) {
    const [{ t }, x] = [problem, problem.drawVector(draw)];
    const [v, exact] = [problem.given(x), exactAction(problem, phiOf(problem, 0), t, x)];
    const run = (A, options) => expmv(A, v, { t, ...options });
    return [exact && { inputs: { t, v }, run, methods: exponentialMethods(problem), parts: partsOfY(exact) }];
  },

  phimv(problem, draw) {
    const { t, embedding } = problem;
    const xs = list(draw.pick([2, 3]), () => problem.drawVector(draw));
    if (draw.random() < 0.4) xs[0].fill(0);
    const exact = problem.reference((F) => {
      const terms = xs.map((x, k) => [applied(problem, F, phiOf(problem, k), t, x)]);
      return embedding.outward(terms.reduceRight((inner, term) => sum(F.scaled(inner, t), term))[0]);
    });
    const b = xs.map((x) => problem.given(x));
    const run = (A, options) => phimv(A, b, { t, ...options });
    return [exact && { inputs: { t, b }, run, methods: exponentialMethods(problem), parts: partsOfY(exact) }];
  },

  funmv: (problem, draw) =>
    [entireFunctions, singularFunctions].map((choices) => functionTask(problem, draw, draw.pick(choices(problem)))),

  frechet(problem, draw) {
    const { t, embedding } = problem;
    const [x, { rows }] = [problem.drawVector(draw), embedding.blocks[0]];
    const [row, column, entry] = [draw.below(rows.length), draw.below(rows.length), () => draw.pick([-3, -1, 1, 2])];
    const [full, onPattern, single] = [
      entry,
      (i, j) => rows[i][j] && entry(),
      (i, j) => Number(i === row && j === column),
    ];
    const direction = square(rows.length, draw.pick([full, onPattern, single]));
    const exponential = phiOf(problem, 0);
    const slope = {
      scalar: (z) => t * Math.exp(z),
      matrix: (F, X, block) => F.expDerivative(X, F.scaled(F.from(direction), t), exponential.matrix(F, X, block)),
    };
    const [y, derivative] = [exponential, slope].map((f) => exactAction(problem, f, t, x));
    if (!y || !derivative) return [];
    const E = problem.matrixOf(embedding.assemble((block) => (block.rows.length === 1 ? [[1]] : direction)));
    const v = problem.given(x);
    const parts = (result, rtol) => [
      ...partsOfY(y)(result, rtol),
      partOf('derivative', result.derivative, result.derivativeErrorEstimate, derivative, rtol),
    ];
    const run = (A, options) => expmvFrechet(A, E, v, { t, ...options });
    return [{ inputs: { t, E, v }, run, methods: exponentialMethods(problem), parts }];
  },

  gradient(problem, draw) {
    const { t, embedding, turns, size } = problem;
    const count = embedding.name === 'kronecker' ? 2 : 4;
    const inFirstBlocks = (entry, i) => (i < (embedding.starts[count] ?? size) ? entry : 0);
    const [x, z] = list(2, () => problem.drawVector(draw).map(inFirstBlocks));
    const exponential = phiOf(problem, 0);
    const transposed = (X) => X.map((row, i) => row.map((_, j) => X[j][i]));
    const adjoint = { ...exponential, matrix: (...given) => transposed(exponential.matrix(...given)) };
    const y = exactAction(problem, exponential, t, x);
    const ofV = problem.reference(
      (F) => embedding.outward(applied(problem, F, adjoint, t, z), true),
      turns?.map((k) => -k),
    );
    const ofA = exactEntryGradient(problem, count, x, z);
    if (!y || !ofV || !ofA) return [];
    const [v, w] = [problem.given(x), problem.given(z, true)];
    const parts = (result, rtol) => [
      ...partsOfY(y)(result, rtol),
      partOf('gradient.v', result.gradient.v, result.errorEstimates.v, ofV, rtol),
      partOf('gradient.A', result.gradient.A, result.errorEstimates.A, ofA, rtol),
    ];
    const run = (A, options) => expmvGradient(A, v, w, { t, ...options });
    return [{ inputs: { t, v, w }, run, methods: exponentialMethods(problem), parts, needsEntries: true }];
  },

  eigs(problem, draw) {
    const { re, im } = draw.pick(problem.values);
    const target = draw.pick([
      ...['LM', 'SM', 'LR', 'SR'].map((which) => ({ which })),
      { shift: 1.0625 * (re || im || 1) },
    ]);
    const inputs = { ...target, k: Math.min(problem.size, draw.pick([1, 2, 4])) };
    const [score, nearZero] = [scoreOf(target), allowanceNearZero(problem)];
    const best = problem.values.map(score).sort((a, b) => b - a);
    // Each value must be an eigenvalue that no earlier one has taken, and must have the rank that its place claims.
    const parts = (result, rtol) => {
      const left = [...problem.values];
      const found = listOf(result.values).map((value) => ({ re: value.re ?? value, im: value.im ?? 0 }));
      return list(inputs.k, (j) => {
        const distances = left.map((z) => Math.hypot(z.re - found[j]?.re, z.im - found[j]?.im));
        const distance = Math.min(...distances);
        const [exact] = left.splice(distances.indexOf(distance), 1);
        const [value, estimate] = [modulus(exact), result.errorEstimates[j]];
        const unit = value || 1;
        const [error, allowed] = [
          Math.max(distance, Math.abs(score(found[j] ?? 0) - best[j])),
          rtol * value + nearZero(value, estimate),
        ];
        return { name: `value ${j}`, error: error / unit, allowed: allowed / unit, estimate: estimate / unit };
      });
    };
    const isNearest = target.which === 'SM' || 'shift' in target;
    const methods = isNearest ? { 'shift-invert': 'shift-invert', subspace: 'subspace' } : { krylov: 'krylov' };
    const run = (A, options) => eigs(A, { ...inputs, ...options });
    const hasOtherFault = (result, rtol) => hasPoorVector(problem, result, rtol);
    return [{ inputs, run, methods, parts, hasOtherFault, needsEntries: true }];
  },

  solve(problem, draw) {
    const x = problem.drawVector(draw);
    const exact = problem.values.every((z) => modulus(z) > 0) && exactAction(problem, INVERSE, 1, x);
    const b = problem.given(x);
    const forSymmetric = problem.values.every(({ re }) => re > 0) ? ['minres', 'cg'] : ['minres'];
    const names = ['direct', 'gmres', 'fom', ...(isSymmetric(problem) ? forSymmetric : [])];
    const methods = Object.fromEntries(names.map((name) => [name, name]));
    return [exact && { inputs: { b }, run: (A, options) => solve(A, b, options), methods, parts: partsOfY(exact) }];
  },
};
