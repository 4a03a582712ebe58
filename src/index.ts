export { type Matrix, type PreparedOperator, prepare } from './calls/common/prepare.js';
export { expmvFrechet, type FrechetResult } from './calls/derivatives/frechet.js';
export { expmvGradient, type GradientResult } from './calls/derivatives/gradient.js';
export { type EigsResult, eigs } from './calls/eigs/eigs.js';
export type { EigsOptions } from './calls/eigs/options.js';
export { expmv, phimv } from './calls/exp/expmv.js';
export type { ActionOptions } from './calls/exp/options.js';
export type { ActionResult, PartialResult } from './calls/exp/result.js';
export type { MatrixFunction } from './calls/functions/function.js';
export { type FunctionResult, funmv } from './calls/functions/funmv.js';
export type { FunctionOptions } from './calls/functions/options.js';
export {
  type FormOptions,
  type FormResult,
  logdet,
  quadraticForm,
  type TraceOptions,
  type TraceResult,
  trace,
} from './calls/functions/quadratic.js';
export {
  createStepper,
  type IntegrationResult,
  type IntegrationStepper,
  integrate,
} from './calls/integrate/integrate.js';
export type { IntegrationOptions } from './calls/integrate/options.js';
export type { InitialValueProblem } from './calls/integrate/problem/problem.js';
export type { RegularizeOptions } from './calls/inverse/options.js';
export type { OperatorWithAdjoint } from './calls/inverse/pair.js';
export { type RegularizeResult, regularize } from './calls/inverse/regularize.js';
export { type InverseOptions, type InverseResult, recoverSource, solveNonlocal } from './calls/inverse/sources.js';
export type { InexactOperator } from './calls/solve/inexact.js';
export type { SolveOptions } from './calls/solve/options.js';
export { type SolveResult, solve } from './calls/solve/solve.js';
export type { Warning } from './control/accuracy/warnings.js';
export type { Complex, Scalar } from './core/complex.js';
export { ConvergenceError, InputError, LimitError, PhikitError } from './core/errors.js';
export type { ComplexArray, ComplexVector } from './core/values.js';
export type { ComplexOperator, RealOperator } from './linalg/operators/matrix-free.js';
export { SparseMatrix } from './linalg/sparse/sparse-matrix.js';
export { configure } from './runtime/configure.js';
