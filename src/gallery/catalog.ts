import type { Complex } from '../core/complex.js';
import { InputError } from '../core/errors.js';
import type { SparseMatrix } from '../linalg/sparse/sparse-matrix.js';
import { advection2d, heat2d, heat3d, small1d, stiff2d } from './diffusion.js';
import { fem2d } from './finite-elements.js';
import { graphHeat } from './graph-heat.js';
import { markovQueue } from './markov-queue.js';
import { maxwell3d } from './maxwell.js';
import { resolveParameters } from './parameters.js';
import { spinChain } from './spin-chain.js';
import { wave2d } from './wave.js';

/** The options of each problem. docs/gallery.md gives their meaning and defaults. */
interface ParametersByName {
  'heat-2d': { size: number; seed: number; diffusivity: number };
  'heat-3d': { size: number; seed: number; diffusivity: number };
  'advection-2d': { size: number; diffusivity: number; velocityX: number; velocityY: number };
  'spin-chain': { size: number; seed: number; coupling: number; anisotropy: number };
  'markov-queue': { size: number; arrivalRate: number; firstServiceRate: number; secondServiceRate: number };
  'graph-heat': { size: number; seed: number; links: number };
  'wave-2d': { size: number; speed: number };
  'stiff-2d': { size: number; seed: number; contrast: number };
  'small-1d': { size: number; seed: number; diffusivity: number; velocity: number };
  'maxwell-3d': { size: number; conductivity: number; permittivity: number; permeability: number };
  'fem-2d': { size: number; seed: number; grading: number };
}

/** The name of a linear model problem. */
export type ProblemName = keyof ParametersByName;

/** The size, the seed and the physical coefficients of one problem. */
export type ProblemOptions<Name extends ProblemName> = Readonly<Partial<ParametersByName[Name]>>;

/** The inputs of exp(tA)v. */
export interface Problem<Name extends ProblemName = ProblemName> {
  name: Name;
  A: SparseMatrix<'real'>;
  v: Float64Array;
  t: Name extends 'spin-chain' ? Complex : number;
  /** The M of M u′ = Au, if the problem has one. */
  mass?: SparseMatrix<'real'>;
}

type Catalog = {
  [Name in ProblemName]: {
    defaults: ParametersByName[Name];
    t: Problem<Name>['t'];
    build(parameters: ParametersByName[Name]): Pick<Problem, 'A' | 'v' | 'mass'>;
  };
};

const catalog: Catalog = {
  'heat-2d': { build: heat2d, t: 0.01, defaults: { size: 400, seed: 1, diffusivity: 1 } },
  'heat-3d': { build: heat3d, t: 0.05, defaults: { size: 60, seed: 1, diffusivity: 1 } },
  'advection-2d': {
    build: advection2d,
    t: 0.25,
    defaults: { size: 300, diffusivity: 0.01, velocityX: 1, velocityY: 0.5 },
  },
  'spin-chain': {
    build: spinChain,
    t: Object.freeze({ re: 0, im: -20 }),
    defaults: { size: 16, seed: 1, coupling: 1, anisotropy: 1 },
  },
  'markov-queue': {
    build: markovQueue,
    t: 200,
    defaults: { size: 300, arrivalRate: 1, firstServiceRate: 1.2, secondServiceRate: 1.1 },
  },
  'graph-heat': { build: graphHeat, t: 1, defaults: { size: 100_000, seed: 1, links: 5 } },
  'wave-2d': { build: wave2d, t: 1, defaults: { size: 200, speed: 1 } },
  'stiff-2d': { build: stiff2d, t: 0.02, defaults: { size: 300, seed: 1, contrast: 1000 } },
  'small-1d': { build: small1d, t: 0.1, defaults: { size: 500, seed: 1, diffusivity: 0.001, velocity: 0.2 } },
  'maxwell-3d': {
    build: maxwell3d,
    t: 100,
    defaults: { size: 20, conductivity: 1508, permittivity: 1, permeability: 1 },
  },
  'fem-2d': { build: fem2d, t: 0.01, defaults: { size: 200, seed: 1, grading: 100 } },
};

/** The names that `buildProblem` takes. */
export const problemNames: readonly ProblemName[] = Object.freeze(Object.keys(catalog) as ProblemName[]);

/**
 * Builds a model problem. The same name and options always give the same problem.
 *
 * @example
 * const { A, v, t } = buildProblem('heat-2d', { size: 1000 });
 * const { y } = expmv(A, v, { t });
 */
export function buildProblem<Name extends ProblemName>(name: Name, options?: ProblemOptions<Name>): Problem<Name> {
  if (!problemNames.includes(name)) {
    const message = `the gallery has no problem '${String(name)}'; choose one of ${problemNames.join(', ')}`;
    throw new InputError('INVALID_OPTION', message);
  }
  const { build, t, defaults } = catalog[name];
  return { name, ...build(resolveParameters(options, defaults, name)), t };
}
