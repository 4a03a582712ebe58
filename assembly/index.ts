// The kernels. They work on raw addresses in a memory that the host owns, and keep no state of their own, so that
// every thread can run an instance on the same memory. Addresses are unsigned: they pass 2³¹.
export { multiplyDoubleDouble } from './dense/double-double';
export { multiplyDense } from './dense/multiply';
export { addFaberTerms } from './dense/newton';
export { addPrecisely, findRotation, rotatePrecisely, solvePrecisely } from './dense/precise';
export { schurForm, swapEigenvalues } from './dense/schur';
export { solveHessenberg } from './dense/solve';
export { factorBand, solveBand } from './direct/band';
export { dropCouplings, findBlocks, sortByBlock } from './direct/blocks';
export { detachBranches, findBranches } from './direct/branches';
export { divideByBand, divideByFronts, jitterMatrix } from './direct/determinant';
export { factorFronts } from './direct/eliminate';
export {
  bandReach,
  countLongestRows,
  fillIdentity,
  findResidual,
  findSymmetry,
  formPencil,
  largestTerm,
  measureMatrix,
  mergePatterns,
  trimVector,
} from './direct/pencil';
export { solveFronts, solveTrunk } from './direct/substitute';
export { findSupernodes, listRows, measureFronts } from './direct/supernodes';
export { countColumns, eliminationTree, fillNatural, invertOrder, postorder } from './direct/tree';
export { fillWeights, weightedSquares } from './integrate/weights';
export { invertEntries, scaleEntries, splitAtDiagonal, takeModuli } from './iterative/diagonal';
export { factorIncomplete, solveIncomplete } from './iterative/incomplete';
export { orderByLevels } from './ordering/breadth';
export { orderByDissection } from './ordering/dissection';
export { findBadVertex } from './ordering/graph';
export { orderByDegree } from './ordering/minimum-degree';
export { dissectionWords } from './ordering/parts';
export { quotientWords } from './ordering/quotient';
export { fillRandom, fillSigns, jitter } from './pass/random';
export { finishPass, openPass, retireTeam, runPass, serve } from './pass/team';
export {
  balanceLevels,
  balanceRows,
  evensAllEdges,
  keepWithinBlocks,
  scaleSimilarly,
  searchLevels,
  takeGeometricMeans,
} from './sparse/balance';
export { buildDiagonals } from './sparse/build-diagonals';
export { buildEll, sortRowsByLength } from './sparse/build-ell';
export { findBadEntry, findBadRow, isCanonical } from './sparse/check';
export {
  centreDiagonals,
  extractSubmatrix,
  labelComponents,
  listComponents,
  turnComponents,
} from './sparse/components';
export { guessMirror } from './sparse/gershgorin';
export { hasSignOffDiagonal, leastRatio } from './sparse/m-matrix';
export { balanceDiagonal, clipNegative, findNegativeRate, findUnbalanced, sumColumns } from './sparse/markov';
export { addEntryModuli, addModuli, shrinkEntries } from './sparse/moduli';
export { dropSmallEntries, findLargeTerm, leastModulus, markNonzeros } from './sparse/negligible';
export { addOuterProduct } from './sparse/outer';
export { dropZeros, pickEntries, placeEntries, renumber, sumDuplicates, transpose } from './sparse/reorder';
export { boundParabola, raiseWeights } from './sparse/sector';
export { dropLastZeros, findSpans, skipZeros } from './sparse/support';
