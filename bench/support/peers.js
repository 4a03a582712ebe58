/** The peers of the speed suite, the problems that each can take, and the order in which they run. */

const slepc = (name, variant, rest) => ({ name, module: 'slepc_mfn', variant, usesBlas: true, ...rest });
const scipy = (name, module, rest) => ({ name, module, usesRecentScipy: true, ...rest });
const shiftInvert = (solver, rest) =>
  scipy(`${solver} shift-invert`, 'shift_invert', { variant: solver.toLowerCase(), usesBlas: true, ...rest });

/**
 * `objection` says why a peer cannot take a problem of some structure. `usesBlas` marks the peers that can use more
 * than one thread. `isTuned` marks a setting that beats the library's default on most of the model problems.
 */
const ON_PRODUCTS = [
  slepc('SLEPc krylov', 'krylov'),
  slepc('SLEPc expokit', 'expokit', {
    objection: ({ mass }) => mass === 'general' && 'needs the norm of M⁻¹A, which is not formed',
  }),
  slepc('SLEPc krylov, tuned', 'krylov', { dimension: 15, isTuned: true }),
  scipy('SciPy funm_multiply_krylov', 'scipy_krylov', { usesBlas: true }),
  scipy('uniformization', 'uniformization', { objection: ({ isMarkov }) => !isMarkov && 'not a Markov chain' }),
  scipy('SciPy expm_multiply', 'scipy_taylor'),
];

const ON_SOLVES = [
  shiftInvert('CHOLMOD', {
    objection: ({ isSymmetric, isRealTime }) => !(isSymmetric && isRealTime) && 'M − γtA is not Hermitian',
  }),
  shiftInvert('KLU'),
  shiftInvert('UMFPACK'),
  shiftInvert('SuperLU'),
  shiftInvert('PyAMG', { objection: ({ isRealTime }) => !isRealTime && 'Ruge–Stüben needs a real matrix' }),
];

/** Those that are likely to be fast come first, as they set the time at which the others are stopped. */
export function peersFor({ isStiff }) {
  return isStiff ? [...ON_SOLVES, ...ON_PRODUCTS] : [...ON_PRODUCTS, ...ON_SOLVES];
}

/** One peer for each library, to ask for its version. */
export const LIBRARIES = [
  scipy('SciPy', 'scipy_taylor'),
  { ...shiftInvert('CHOLMOD'), name: 'scikit-sparse' },
  { ...shiftInvert('PyAMG'), name: 'PyAMG' },
  slepc('SLEPc for real problems', 'krylov'),
  slepc('SLEPc for complex problems', 'krylov', { field: 'complex' }),
];
