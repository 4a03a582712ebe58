// The iterative methods that suit a problem, with their parameters and preconditioners.
import { InputError } from '../../core/errors.js';
import { isHermitian } from '../../linalg/operators/spectrum.js';
import { csrBytes } from '../../linalg/sparse/csr.js';
import { heap, type Scope, Vector } from '../../runtime/index.js';
import {
  DEFAULT_RESTART,
  type Iteration,
  type IterativeMethod,
  LONG_RESTART,
} from '../../solvers/iterative/iterate.js';
import { Relaxation } from '../../solvers/iterative/relaxation.js';
import { IterativeSolver } from './iterative.js';
import { excludesZero, type SolveSettings } from './options.js';
import { buildPreconditioner, isHermitianCallback } from './preconditioner.js';
import type { SolveProblem } from './problem.js';

/** An iterative method with its parameters. */
export interface IterativeChoice extends Pick<Iteration, 'method' | 'restart' | 'interval'> {
  readonly preconditioner: Exclude<SolveSettings['preconditioner'], 'auto'>;
}

/** Held beside a basis: b, x and their like, two residuals, and a short recurrence. */
const VECTORS = 16;

function preconditionerFor({ csr, settings }: SolveProblem, usual: 'jacobi' | 'ilu' | 'none') {
  if (settings.preconditioner !== 'auto') return settings.preconditioner;
  return csr ? usual : 'none';
}

/** What `auto` tries in turn. */
export function iterativeChoices(problem: SolveProblem): IterativeChoice[] {
  const { operator, spectrum, csr, settings } = problem;
  // The vectors are complex if b is, and room is left for incomplete factors.
  const room =
    (heap.availableBytes - csrBytes(0, csr?.re.length ?? 0, true)) / Vector.bytes(operator.size, true) - VECTORS;
  const gmres = (restart: number, usual: 'ilu' | 'none'): IterativeChoice => ({
    method: 'gmres',
    restart: Math.max(2, Math.min(restart, Math.floor(room))),
    preconditioner: preconditionerFor(problem, usual),
  });
  const given = settings.preconditioner;
  const isShort = isHermitian(spectrum) && (typeof given !== 'function' || isHermitianCallback(problem, given));
  const preconditioner = preconditionerFor(problem, 'jacobi');
  const short = (['cg', 'minres'] as const).map((method): IterativeChoice => ({ method, preconditioner }));
  const choices = isShort ? short : [gmres(DEFAULT_RESTART, 'ilu')];
  choices.push(gmres(LONG_RESTART, 'ilu'));
  // Incomplete factors can be unstable, and then do more harm than good.
  if (csr && given === 'auto') choices.push(gmres(LONG_RESTART, 'none'));
  return choices;
}

export function askedChoice(problem: SolveProblem, method: IterativeMethod): IterativeChoice {
  const { spectrum, settings } = problem;
  if (method === 'gmres' || method === 'fom') {
    const restart = ('restart' in settings.method && settings.method.restart) || DEFAULT_RESTART;
    return { method, restart, preconditioner: preconditionerFor(problem, 'ilu') };
  }
  if (!isHermitian(spectrum)) {
    const cure = problem.inexact ? "declare symmetry 'hermitian', or use 'gmres'" : "use 'gmres' or 'auto'";
    throw new InputError('UNSUITABLE_METHOD', `method '${method}' needs a Hermitian matrix, but A is not; ${cure}`);
  }
  if (method !== 'richardson' && method !== 'chebyshev') {
    return { method, preconditioner: preconditionerFor(problem, 'jacobi') };
  }
  const preconditioner = preconditionerFor(problem, 'none');
  const given = 'interval' in settings.method ? settings.method.interval : undefined;
  const interval = given ?? (preconditioner === 'none' ? spectrum.field.re : undefined);
  if (interval && excludesZero(interval)) return { method, preconditioner, interval };
  const need = 'bounds on the eigenvalues that exclude 0';
  const cure = `pass { name: '${method}', interval: [low, high] }, or use 'cg'`;
  throw new InputError('UNSUITABLE_METHOD', `method '${method}' needs ${need}; ${cure}`);
}

export function buildSolver(scope: Scope, problem: SolveProblem, choice: IterativeChoice): IterativeSolver {
  const { inexact, operator, settings } = problem;
  const { method, preconditioner: kind, restart = 0 } = choice;
  const preconditioner = buildPreconditioner(scope, problem, kind, method !== 'gmres' && method !== 'fom');
  const bytes = (VECTORS / 2 + Math.min(restart, operator.size)) * Vector.bytes(operator.size, problem.isComplex);
  heap.require(bytes, `method '${method}'`, restart > 1 ? 'lower method.restart' : undefined);
  // A peak of the residual would ask the other methods for needless accuracy.
  const usual = ['cg', 'richardson', 'chebyshev'].includes(method) ? 'residual' : 'smoothed';
  const relaxation = inexact && new Relaxation(inexact, settings.relaxation === 'auto' ? usual : settings.relaxation);
  return new IterativeSolver(problem, { ...choice, preconditioner, relaxation });
}
