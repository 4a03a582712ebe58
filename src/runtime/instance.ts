// The one WASM instance and its shared memory. No other file knows the loader.
import { instantiateSync } from '@assemblyscript/loader';
import { LimitError } from '../core/errors.js';
import { binary } from './binary.generated.js';

export const PAGE_BYTES = 2 ** 16;

type KernelName =
  | 'findSpans'
  | 'skipZeros'
  | 'dropLastZeros'
  | 'addFaberTerms'
  | 'buildDiagonals'
  | 'buildEll'
  | 'addOuterProduct'
  | 'hasSignOffDiagonal'
  | 'leastRatio'
  | 'balanceLevels'
  | 'balanceRows'
  | 'evensAllEdges'
  | 'scaleSimilarly'
  | 'searchLevels'
  | 'takeGeometricMeans'
  | 'keepWithinBlocks'
  | 'addEntryModuli'
  | 'addModuli'
  | 'shrinkEntries'
  | 'findLargeTerm'
  | 'dropSmallEntries'
  | 'leastModulus'
  | 'markNonzeros'
  | 'centreDiagonals'
  | 'extractSubmatrix'
  | 'labelComponents'
  | 'listComponents'
  | 'turnComponents'
  | 'clipNegative'
  | 'findNegativeRate'
  | 'findUnbalanced'
  | 'sumColumns'
  | 'balanceDiagonal'
  | 'dropZeros'
  | 'boundParabola'
  | 'raiseWeights'
  | 'orderByLevels'
  | 'renumber'
  | 'pickEntries'
  | 'placeEntries'
  | 'guessMirror'
  | 'fillRandom'
  | 'fillSigns'
  | 'fillWeights'
  | 'weightedSquares'
  | 'findBadEntry'
  | 'findBadRow'
  | 'factorIncomplete'
  | 'invertEntries'
  | 'scaleEntries'
  | 'solveIncomplete'
  | 'splitAtDiagonal'
  | 'takeModuli'
  | 'isCanonical'
  | 'jitter'
  | 'multiplyDense'
  | 'multiplyDoubleDouble'
  | 'findBadVertex'
  | 'orderByDegree'
  | 'orderByDissection'
  | 'dissectionWords'
  | 'quotientWords'
  | 'retireTeam'
  | 'runPass'
  | 'openPass'
  | 'finishPass'
  | 'addPrecisely'
  | 'findRotation'
  | 'rotatePrecisely'
  | 'solvePrecisely'
  | 'schurForm'
  | 'swapEigenvalues'
  | 'solveHessenberg'
  | 'factorBand'
  | 'solveBand'
  | 'divideByBand'
  | 'divideByFronts'
  | 'jitterMatrix'
  | 'dropCouplings'
  | 'findBlocks'
  | 'sortByBlock'
  | 'factorFronts'
  | 'bandReach'
  | 'countLongestRows'
  | 'fillIdentity'
  | 'findResidual'
  | 'findSymmetry'
  | 'formPencil'
  | 'largestTerm'
  | 'measureMatrix'
  | 'mergePatterns'
  | 'trimVector'
  | 'solveFronts'
  | 'solveTrunk'
  | 'findBranches'
  | 'detachBranches'
  | 'findSupernodes'
  | 'listRows'
  | 'measureFronts'
  | 'countColumns'
  | 'eliminationTree'
  | 'fillNatural'
  | 'invertOrder'
  | 'postorder'
  | 'sortRowsByLength'
  | 'sumDuplicates'
  | 'transpose';

/** The exports of assembly/index.ts, where each is documented. Unsigned results come back signed. */
export type Kernels = Record<KernelName, (...numbers: number[]) => number>;

export interface Instance {
  readonly kernels: Kernels;
  readonly module: unknown;
  readonly memory: SharedMemory;
  readonly maximumBytes: number;
}

interface SharedMemory {
  readonly buffer: ArrayBufferLike;
  grow(pages: number): number;
}

// TypeScript declares WebAssembly only in its DOM library, which the core must not depend on.
declare const WebAssembly: {
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => SharedMemory;
  Module: new (bytes: Uint8Array) => object;
};

let current: Instance | undefined;

export function instance(): Instance {
  current ??= instantiate();
  return current;
}

export function kernels(): Kernels {
  return instance().kernels;
}

function instantiate(): Instance {
  try {
    const module = new WebAssembly.Module(bytesOfHex(binary));
    const { memory, maximumBytes } = reserveMemory();
    const { exports } = instantiateSync<Kernels>(module, { env: { memory } });
    return { kernels: exports, module, memory, maximumBytes };
  } catch (cause) {
    const cure = "a page's content security policy must allow 'wasm-unsafe-eval'";
    const message = `phikit needs WebAssembly with SIMD and shared memory, which failed to start: ${cause}; ${cure}`;
    throw new LimitError('UNSUPPORTED_PLATFORM', message, { cause });
  }
}

function bytesOfHex(text: string): Uint8Array {
  // A built-in decoder takes a few milliseconds off the first call.
  const { fromHex } = Uint8Array as { fromHex?(text: string): Uint8Array };
  if (fromHex) return fromHex(text);
  if (globalThis.Buffer) return globalThis.Buffer.from(text, 'hex');
  const digit = (code: number): number => (code < 97 ? code - 48 : code - 87);
  const bytes = new Uint8Array(text.length / 2);
  for (let i = 0; i < bytes.length; i++)
    bytes[i] = 16 * digit(text.charCodeAt(2 * i)) + digit(text.charCodeAt(2 * i + 1));
  return bytes;
}

/** A shared memory reserves its maximum at once, and phones refuse 4 GiB; halve it down to 64 MiB. */
function reserveMemory(): Pick<Instance, 'memory' | 'maximumBytes'> {
  for (let maximum = 2 ** 16; ; maximum /= 2) {
    try {
      const memory = new WebAssembly.Memory({ initial: 16, maximum, shared: true });
      return { memory, maximumBytes: maximum * PAGE_BYTES };
    } catch (error) {
      if (maximum <= 2 ** 10) throw error;
    }
  }
}
