/** The rational Krylov process a step at a time, for the papers' tables. */
import { withSource } from '../../src/calls/common/prepare.js';
import { withSystem } from '../../src/calls/common/system.js';
import { PencilProjection } from '../../src/calls/exp/rational/projection.js';
import { mul, neg } from '../../src/core/complex.js';
import { Meter } from '../../src/core/meter.js';
import { KrylovProcess } from '../../src/engines/krylov/process.js';
import { galerkinColumn, projectedPencil } from '../../src/engines/krylov/rational.js';
import { SparseMatrix } from '../../src/index.js';
import { solveShifted } from '../../src/linalg/dense/solve.js';
import { inverseOperator } from '../../src/linalg/operators/operator.js';
import { combine, normOf } from '../../src/runtime/pass.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { tri, vector } from './problems.js';
import { absoluteError, referencePhimv } from './reference.js';

/** The pole of (I − γA)⁻¹, and that of (σI − tA)⁻¹. */
export const byTime = (gamma) => () => ({ m: 1, a: gamma });
export const byShift = (sigma, t) => () => ({ m: sigma, a: t });

/** Lends the process to `work`. `pole(j)` gives the j-th pole, and `goal()` the accuracy of the next solve. */
export function withRational({ A, mass, v, pole, solver = 'direct', goal = () => 1e-13 }, work) {
  const meter = new Meter({ maxProducts: Infinity, timeLimit: Infinity, onProgress: undefined });
  const run = ({ operator, resolvents }, scope) => {
    const poles = [];
    const start = new Vector(scope, operator.size, operator.isComplex || 'im' in v).write('im' in v ? v : { re: v });
    const Z = inverseOperator(operator, start.isComplex, (x, b) => {
      poles.push(pole(poles.length));
      resolvents.use(poles.at(-1), solver, (resolvent) => resolvent.apply(x, b, goal()));
    });
    const process = new KrylovProcess(scope, Z, start, { kind: 'arnoldi', metric: resolvents.metric?.operator });
    return work(new Experiment({ process, operator, poles, resolvent: Z, stats: meter.stats }));
  };
  return withSource(A, (source) => withSystem(source, mass, meter, (system) => scoped((scope) => run(system, scope))));
}

class Experiment {
  constructor(parts) {
    Object.assign(this, parts);
  }

  grow(m) {
    this.process.growTo(m);
    return this;
  }

  pencil(isGalerkin = false) {
    const column = isGalerkin ? galerkinColumn(this.process, this.operator, this.poles.at(-1)) : [];
    return projectedPencil(this.process.hessenberg, this.poles, column);
  }

  /** The rows of S = N K⁻¹. */
  projected(isGalerkin = false) {
    const { N, K } = this.pencil(isGalerkin);
    const columns = Array.from({ length: N.size }, (_, j) => {
      const x = solveShifted(
        K,
        0,
        vector(N.size, (i) => -Number(i === j)),
      );
      return hessenbergTimes(N, x);
    });
    return columns.map((_, i) => columns.map((column) => column[i]));
  }

  /** φₖ(tS)e₁. */
  coefficients(t, { order = 0, isGalerkin = false } = {}) {
    if (order === 0) {
      const projection = new PencilProjection(this.pencil(isGalerkin));
      return projection.solve([t], () => {}).solutions[0].entries;
    }
    const tS = this.projected(isGalerkin).map((row) => row.map((entry) => mul(t, entry)));
    const b = Array.from({ length: order + 1 }, (_, k) => vector(tS.length, (i) => Number(k === order && i === 0)));
    const { re, im } = referencePhimv(tS, b);
    return Array.from(re, (x, i) => (im[i] === 0 ? x : { re: x, im: im[i] }));
  }

  /** ‖v‖ V φₖ(tS)e₁. */
  approximation(t, options) {
    const { process } = this;
    const terms = process.terms(this.coefficients(t, options).map((entry) => mul(entry, process.startNorm)));
    return scoped((scope) => combine(terms[0][1].sibling(scope), terms).read(terms[0][1].isComplex));
  }

  error(t, exact, options) {
    return absoluteError(this.approximation(t, options), exact);
  }

  /** The norm of A y(s) − y′(s) for ‖v‖ = 1: h |eₘᵀK⁻¹u(s)| ‖(m − aA)vₘ₊₁‖, where u may be given. */
  residual(s, u = this.coefficients(s)) {
    const { process, operator } = this;
    const { m, a } = this.poles.at(-1);
    const [factor, next] = process.next;
    const direction = scoped((scope) => {
      const w = next.sibling(scope);
      return normOf(w, operator.apply(w, neg(a), next, [[m, next]]));
    });
    return process.subdiagonal.at(-1) * Math.abs(solveShifted(this.pencil().K, 0, u).at(-1)) * factor * direction;
  }
}

function hessenbergTimes(H, x) {
  return x.map((_, i) => {
    const sum = { re: 0, im: 0 };
    for (let j = Math.max(0, i - 1); j < x.length; j++) {
      const term = mul(H.entry(i, j), x[j]);
      sum.re += term.re ?? term;
      sum.im += term.im ?? 0;
    }
    return sum.im === 0 ? sum.re : sum;
  });
}

/** I ⊗ X + Y ⊗ I. */
export function kroneckerSum(X, Y = X) {
  const identity = SparseMatrix.identity(X.shape[0]);
  return identity.kron(X).add(Y.kron(identity));
}

/** The second difference on n interior points of the unit interval. */
export const secondDifference = (n) => tri(1, -2, 1, n).scale((n + 1) ** 2);

/** The vector a ⊗ b. */
export const outer = (a, b) => vector(a.length * b.length, (k) => a[Math.floor(k / b.length)] * b[k % b.length]);

/** f(Δ)v on a grid of one or two dimensions, by sine transforms. */
export function ofLaplacian(f, v, dimensions = 1) {
  const n = Math.round(v.length ** (1 / dimensions));
  const sines = vector(2 * n + 2, (k) => Math.sqrt(2 / (n + 1)) * Math.sin((Math.PI * k) / (n + 1)));
  const values = vector(n, (k) => -((2 * (n + 1) * Math.sin((Math.PI * (k + 1)) / (2 * n + 2))) ** 2));
  const transform = (x) => {
    for (let axis = 0; axis < dimensions; axis++) {
      // Transforms the fastest index, and makes it the slowest.
      const [from, lines] = [x, x.length / n];
      x = vector(x.length, (at) => {
        const [k, first] = [Math.floor(at / lines) + 1, (at % lines) * n];
        let sum = 0;
        for (let i = 0; i < n; i++) sum += sines[(k * (i + 1)) % sines.length] * from[first + i];
        return sum;
      });
    }
    return x;
  };
  const eigenvalue = (k) => values[k % n] + (dimensions === 2 ? values[Math.floor(k / n)] : 0);
  return transform(transform(v).map((entry, k) => entry * f(eigenvalue(k))));
}
