// Chooses and builds the layout in which a matrix is multiplied. assembly/sparse/layout.ts describes the three.

import { roundUp, wordsAt } from '../../runtime/heap.js';
import { heap, type MatrixLayout, type Scope, scoped, uploadWords } from '../../runtime/index.js';
import { kernels } from '../../runtime/instance.js';
import { type RealLayout, SLICE_ROWS, TILE_ROWS } from '../../runtime/program.js';
import { allocateCsr, type ResidentCsr } from './csr.js';

export const LAYOUT_KINDS = ['csr', 'diagonals', 'ell'] as const;
export type LayoutKind = (typeof LAYOUT_KINDS)[number];

export interface BuiltLayout extends RealLayout {
  readonly kind: LayoutKind;
}

export interface BuiltMatrix extends MatrixLayout {
  readonly re: BuiltLayout | undefined;
  readonly im: BuiltLayout | undefined;
}

/** An entry fetched by its column index takes about as long as this many on a diagonal. */
const GATHER_COST = 2.5;
/** ELL beats CSR by its predictable loops, until it is padded by more than this. */
const MOST_ELL_PADDING = 1.5;
/** In rows this long the loop exits of CSR no longer matter. */
const LONG_ROW = 48;

/** Builds, in `scope`, the fastest layout that fits, or the one named. The result does not refer to `csr`. */
export function layOut(scope: Scope, csr: ResidentCsr, kind?: LayoutKind): BuiltMatrix {
  if (!csr.im) return { re: layOutReal(scope, csr, kind), im: undefined };
  // Each part gets the layout of its own pattern: that of a Hamiltonian's imaginary part is often nearly empty.
  const [re, im] = [csr.re, csr.im].map((values) =>
    scoped((scratch) => layOutReal(scope, withoutZeros(scratch, csr, values), kind)),
  );
  return { re, im };
}

function withoutZeros(scope: Scope, csr: ResidentCsr, values: number): ResidentCsr {
  const out = allocateCsr(scope, csr.shape, csr.entries, false);
  const entries = kernels().dropZeros(csr.shape[0], csr.starts, csr.columns, values, out.starts, out.columns, out.re);
  return { ...out, entries };
}

function layOutReal(scope: Scope, csr: ResidentCsr, kind: LayoutKind | undefined): BuiltLayout | undefined {
  if (csr.entries === 0) return undefined;
  if (kind === 'diagonals') return diagonals(scope, csr, SLICE_ROWS);
  if (kind === 'ell') return ell(scope, csr, Infinity);
  if (kind === 'csr') return rows(scope, csr);
  const hasLongRows = csr.entries >= LONG_ROW * csr.shape[0];
  return (
    diagonals(scope, csr, GATHER_COST) ??
    (hasLongRows ? undefined : ell(scope, csr, MOST_ELL_PADDING)) ??
    rows(scope, csr)
  );
}

function describeLayout(scope: Scope, kind: LayoutKind, csr: ResidentCsr, cost: number, arrays: number[]): BuiltLayout {
  const address = uploadWords(scope, [LAYOUT_KINDS.indexOf(kind), csr.shape[0], ...arrays]);
  const tiles = Math.ceil(csr.shape[0] / TILE_ROWS);
  return scoped((scratch) => {
    const spans = scratch.allocate(8 * tiles);
    const bandwidth = kernels().findSpans(csr.shape[0], csr.starts, csr.columns, spans);
    const lag = roundUp(bandwidth, kind === 'ell' ? TILE_ROWS : SLICE_ROWS);
    const workPerRow = (cost * csr.entries) / csr.shape[0];
    return { kind, address, lag, workPerRow, bandwidth, spans: Array.from(wordsAt(spans, 2 * tiles)) };
  });
}

function rows(scope: Scope, csr: ResidentCsr): BuiltLayout {
  const { starts, columns, re } = withoutZeros(scope, csr, csr.re);
  return describeLayout(scope, 'csr', csr, GATHER_COST, [starts, columns, re]);
}

/** Gives up if the diagonals hold more than `mostPadding` times the entries. */
function diagonals(scope: Scope, csr: ResidentCsr, mostPadding: number): BuiltLayout | undefined {
  const slices = Math.ceil(csr.shape[0] / SLICE_ROWS);
  const budget = Math.ceil((mostPadding * csr.entries) / SLICE_ROWS);
  const widest = Math.min(budget, csr.shape[1] + SLICE_ROWS);
  const scratchBytes = 8256 + 80 * widest;
  // Records are often shared and need far less than this. What is never written costs no physical memory.
  const recordBytes = Math.min(32 * slices + 68 * budget, heap.availableBytes / 2 - scratchBytes - 8 * slices);
  if (recordBytes <= 0) return undefined;
  const indexBytes = roundUp(8 * slices, 64);
  const block = scope.block(indexBytes + recordBytes);
  const records = block.address + indexBytes;
  const used = scoped((scratch) => {
    const source = [csr.shape[0], csr.starts, csr.columns, csr.re];
    const target = [block.address, records, block.address + block.bytes];
    return kernels().buildDiagonals(...source, ...target, budget, scratch.allocate(scratchBytes), widest) >>> 0;
  });
  heap.shrink(block, used > 0 ? indexBytes + used : 0);
  return used > 0 ? describeLayout(scope, 'diagonals', csr, 1, [block.address]) : undefined;
}

/** Gives up if the slices hold more than `mostPadding` times the entries. */
function ell(scope: Scope, csr: ResidentCsr, mostPadding: number): BuiltLayout | undefined {
  const padded = roundUp(csr.shape[0], SLICE_ROWS);
  return scoped((scratch) => {
    const order = scratch.allocate(4 * padded);
    const width = kernels().sortRowsByLength(csr.shape[0], csr.starts, order, scratch.allocate(4 * 257));
    const bytes = 8 * padded + 48 * width;
    if (4 * width > mostPadding * csr.entries || bytes > heap.availableBytes / 2) return undefined;
    const index = scope.allocate(4 * Math.ceil(padded / TILE_ROWS));
    const block = scope.block(bytes);
    const end = kernels().buildEll(csr.shape[0], csr.starts, csr.columns, csr.re, order, index, block.address) >>> 0;
    heap.shrink(block, end - block.address);
    return describeLayout(scope, 'ell', csr, GATHER_COST, [index]);
  });
}
