/** The library's rational Krylov engine with the poles and the stopping rule of a paper, for its tables. */
import { withSource } from '../../src/calls/common/prepare.js';
import { withSystem } from '../../src/calls/common/system.js';
import { PencilProjection } from '../../src/calls/exp/rational/projection.js';
import { RESIDUAL_ESTIMATORS, residualsAt } from '../../src/calls/exp/rational/residual.js';
import { mul } from '../../src/core/complex.js';
import { Meter } from '../../src/core/meter.js';
import { growUntilAccurate } from '../../src/engines/krylov/grow.js';
import { KrylovProcess } from '../../src/engines/krylov/process.js';
import {
  borderedPencil,
  galerkinColumn,
  InnerSolves,
  projectedPencil,
  residualDirection,
} from '../../src/engines/krylov/rational.js';
import { SparseMatrix } from '../../src/index.js';
import { solveShifted } from '../../src/linalg/dense/solve.js';
import { combine } from '../../src/runtime/pass.js';
import { scoped } from '../../src/runtime/scope.js';
import { Vector } from '../../src/runtime/vector.js';
import { tri, vector } from './problems.js';
import { absoluteError } from './reference.js';

/** The pole of (I − γA)⁻¹, and that of (σI − tA)⁻¹. */
export const byTime = (gamma) => () => ({ m: 1, a: gamma });
export const byShift = (sigma, t) => () => ({ m: sigma, a: t });

/** Lends the engine to `work`. `pole(j)` gives the j-th pole, and `goal()` the accuracy of a solve before relaxing. */
export function withRational({ A, mass, v, pole, solver = 'direct', goal = () => 1e-13 }, work) {
  const meter = new Meter({ maxProducts: Infinity, timeLimit: Infinity, onProgress: undefined });
  const run = ({ operator, resolvents }, scope) => {
    const start = new Vector(scope, operator.size, operator.isComplex || 'im' in v).write('im' in v ? v : { re: v });
    const solves = new InnerSolves({ system: { operator, resolvents, unit: 1 }, solver, pole, accuracy: goal });
    const resolvent = solves.operator(start.isComplex);
    const process = new KrylovProcess(scope, resolvent, start, {
      kind: 'arnoldi',
      metric: resolvents.metric?.operator,
    });
    return work(new Experiment({ process, operator, solves, resolvent, start, stats: meter.stats }));
  };
  return withSource(A, (source) => withSystem(source, mass, meter, (system) => scoped((scope) => run(system, scope))));
}

class Experiment {
  constructor(parts) {
    Object.assign(this, parts);
  }

  /** The library's loop with a test after every step. Returns the steps at which `isDone` first holds. */
  until(isDone, first = 1) {
    const { process } = this;
    const test = () => (isDone() ? { result: process.dimension } : { leastSteps: 1 });
    return growUntilAccurate(process, { first, most: 200, test });
  }

  /** The same with the rule of a fixed number of steps. */
  grow(m) {
    this.until(() => true, m);
    return this;
  }

  pencil(isGalerkin = false) {
    const { process, operator, solves } = this;
    const column = isGalerkin ? galerkinColumn(process, operator, solves.poles.at(-1)) : [];
    return projectedPencil(process.hessenberg, solves.poles, column);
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
    const projection = new PencilProjection(borderedPencil(this.pencil(isGalerkin), order, t));
    return projection.solve([t], () => {}).solutions[0].entries.slice(order);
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

  /** The norm of A y(s) − y′(s) for ‖v‖ = 1. */
  residual(s) {
    return this.residualLength() * residualsAt(this.pencil(), [s])[0];
  }

  estimate(name, t) {
    return this.residualLength() * RESIDUAL_ESTIMATORS[name](this.pencil(), t);
  }

  residualLength() {
    const { process, operator, solves, start } = this;
    return scoped((scope) => residualDirection(start.sibling(scope), process, operator, solves.poles.at(-1)));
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
