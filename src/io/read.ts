// Recognises a file by its content, and reads it as a matrix, as vectors or as a graph.
import { InputError } from '../core/errors.js';
import { describe } from '../core/options.js';
import { aBoolean, anInteger, aString, readOptions } from '../core/schema.js';
import { SparseMatrix } from '../linalg/sparse/sparse-matrix.js';
import { isMat, matVariables } from './binary/mat.js';
import { isNpy, npyEntries, parseNpy } from './binary/npy.js';
import { npzVariables } from './binary/npz.js';
import { chooseVariable, type Request } from './binary/variables.js';
import { isZip } from './binary/zip.js';
import { type FileContents, open, toAsciiCompatible } from './contents.js';
import { type Column, type Entries, mapParts, toMatrix, toVectors } from './entries.js';
import { readEntries } from './matrix-market/entries.js';
import { hasBanner, readHeader } from './matrix-market/header.js';
import { Scanner } from './scanner.js';
import { readEdges, resemblesEdges } from './text/edges.js';
import { checkEnding } from './text/ending.js';
import { lineError, Records } from './text/records.js';
import { matchLabels, readTable, type Table } from './text/table.js';

/** The options of `readMatrix`. */
export interface ReadOptions {
  /** Which array of a .mat or .npz file, such as `K` or `Problem.aux.M`. It is needed only if several could be meant. */
  readonly variable?: string | undefined;
}

/** The options of `readVectors`. */
export interface VectorOptions extends ReadOptions {
  /** The length that each vector must have. */
  readonly length?: number | undefined;
}

/** The options of `readGraph`. */
export interface GraphOptions extends ReadOptions {
  /** Whether each edge of an edge list runs from its first node to its second only. */
  readonly directed?: boolean | undefined;
  /** Gives D − W in place of the adjacency matrix W, where D has the row sums of W. */
  readonly laplacian?: boolean | undefined;
}

/** What `readGraph` gives. */
export interface Graph {
  readonly matrix: SparseMatrix;
  /** The name of the node of each row. */
  readonly nodes: string[];
}

/**
 * Reads a matrix from Matrix Market, .npz, .npy, .mat, a table or an edge list with names, gzipped or not. Every value
 * is correctly rounded, and repeated entries are summed.
 *
 * @throws InputError with the cause, and the line in a text, for a file that is malformed, ambiguous or cut short.
 * @throws LimitError for a file that declares, or unpacks to, more than the limits allow.
 */
export function readMatrix(contents: FileContents, options: ReadOptions = {}): SparseMatrix {
  readOptions(options, { variable: aString }, 'readMatrix');
  return findMatrix(contents, options, 'table').matrix;
}

/** Reads the columns of a file in any format of `readMatrix`. A single row counts as a column. */
export function readVectors(contents: FileContents, options: VectorOptions = {}): Column[] {
  readOptions(options, { variable: aString, length: anInteger(0) }, 'readVectors');
  return findVectors(contents, options);
}

/** Reads an edge list, or an adjacency matrix in a format other than a table, whose nodes are named from 1. */
export function readGraph(contents: FileContents, options: GraphOptions = {}): Graph {
  readOptions(options, { variable: aString, directed: aBoolean, laplacian: aBoolean }, 'readGraph');
  const { matrix, nodes } = findMatrix(contents, options, 'edges');
  checkSquare(matrix);
  return { matrix, nodes: nodes ?? Array.from({ length: matrix.shape[0] }, (_, k) => String(k + 1)) };
}

/** Reads Matrix Market, gzipped or not, and refuses every other format. */
export function readMatrixMarket(contents: FileContents): SparseMatrix {
  const { bytes, rest } = open(contents);
  return toMatrix(readMarket(toAsciiCompatible(bytes), rest));
}

/** What to make of text that can be a table or an edge list. 'square' takes it for a table if that is square. */
export type Preference = 'table' | 'edges' | 'square';

export interface FoundMatrix {
  readonly matrix: SparseMatrix;
  readonly format: string;
  readonly nodes?: string[] | undefined;
  /** Whether the text could have been read the other way. */
  readonly isGuess?: boolean;
}

export function findMatrix(contents: FileContents, options: GraphOptions, preference: Preference): FoundMatrix {
  const source = recognize(contents, { kind: 'matrix', variable: options.variable });
  const { entries, ...facts } = source instanceof Records ? readText(source, options, preference) : source;
  if (options.directed && !('nodes' in facts)) {
    throw new InputError('INVALID_OPTION', `directed is for edge lists, but the file is ${facts.format}; leave it out`);
  }
  const matrix = toMatrix(entries);
  return { ...facts, matrix: options.laplacian ? laplacianOf(matrix) : matrix };
}

/** Rows with names are put in the order of `nodes`. */
export function findVectors(contents: FileContents, options: VectorOptions, nodes?: readonly string[]): Column[] {
  const source = recognize(contents, { ...options, kind: 'vectors' });
  if (!(source instanceof Records)) return toVectors(source.entries, options.length);
  const table = readTable(source, true);
  const vectors = toVectors(table, options.length);
  if (!nodes || !table.labels) return vectors;
  const order = matchLabels(table.labels, nodes);
  return vectors.map((vector) => mapParts(vector, (part) => Float64Array.from(order, (row) => part[row])));
}

export function checkSquare({ shape }: SparseMatrix): void {
  if (shape[0] === shape[1]) return;
  throw new InputError('SHAPE_MISMATCH', `the matrix is ${shape.join('×')}; expected a square one`);
}

type Found = Omit<FoundMatrix, 'matrix'> & { readonly entries: Entries };

function recognize(contents: FileContents, request: Request): Found | Records {
  const { bytes, rest } = open(contents);
  if (isZip(bytes) || isMat(bytes)) {
    const variable = chooseVariable(isZip(bytes) ? npzVariables(bytes) : matVariables(bytes), request);
    return { format: isZip(bytes) ? '.npz' : '.mat', entries: variable.read() };
  }
  if (request.variable !== undefined) {
    throw new InputError('INVALID_OPTION', 'only .mat and .npz files have variables, and this is neither; name none');
  }
  if (isNpy(bytes)) return { format: '.npy', entries: npyEntries(parseNpy(bytes)) };
  const text = toAsciiCompatible(bytes);
  if (hasBanner(text)) return { format: 'Matrix Market', entries: readMarket(text, rest) };
  if (typeof contents === 'string' && /^[^\n,;\t]{1,4096}\.(mtx|gz|np[yz]|mat|[ct]sv|txt|edges)$/i.test(contents)) {
    throw new InputError(
      'MALFORMED_FILE',
      `found ${describe(contents)}; expected the contents of a file, not its name`,
    );
  }
  checkEnding(text);
  return new Records(text);
}

function readMarket(text: Uint8Array, rest?: Iterator<Uint8Array>): Entries {
  const scanner = new Scanner(text, rest);
  const entries = readEntries(scanner, readHeader(scanner));
  checkEnding(scanner.bytes);
  return entries;
}

function readText(records: Records, { directed = false }: GraphOptions, preference: Preference): Found {
  const asEdges = (isGuess: boolean): Found => {
    const { nodes, ...entries } = readEdges(records, directed);
    return { format: `${directed ? 'a directed' : 'an undirected'} edge list`, entries, nodes, isGuess };
  };
  const resemblance = preference === 'edges' ? 'certain' : resemblesEdges(records);
  if (resemblance === 'certain') return asEdges(false);
  const table = readTable(records, false);
  const isGuess = resemblance === 'possible';
  if (isGuess) checkNotSizeLine(table, records);
  if (isGuess && preference === 'square' && table.shape[0] !== table.shape[1]) return asEdges(true);
  return { format: 'a table', entries: table, isGuess };
}

/** Matrix Market without its banner would pass for an edge list, with the size line as an edge. */
function checkNotSizeLine({ shape, data }: Table, records: Records): void {
  if ('re' in data || shape[1] !== 3 || shape[0] < 4 || data[0] !== data[1] || data[2] !== shape[0] - 1) return;
  const [{ line }] = records;
  throw lineError(line, 'found the size line of a Matrix Market file, but no "%%MatrixMarket" banner; add it');
}

function laplacianOf(W: SparseMatrix): SparseMatrix {
  checkSquare(W);
  const [size] = W.shape;
  return SparseMatrix.diagonals([W.multiply(new Float64Array(size).fill(1))], [0], size).subtract(W);
}
