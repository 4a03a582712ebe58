/** The suite of real problems M u′ = Au, read in place from the folder that PHIKIT_SUITE names. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readMatrixMarket } from 'phikit/io';
import { seededRandom } from '../../dist/core/random.js';

const FOLDER = process.env.PHIKIT_SUITE ?? fileURLToPath(new URL('../../../shared/suite', import.meta.url));
const SEED = 1;

export function realProblemNames() {
  return readManifest().map(({ name }) => name);
}

/** The problem is `expmv(A, v, { t, mass })`. `mass` is undefined where M = I, and `t` is a number or { re, im }. */
export function loadRealProblem(name) {
  const entry = readManifest().find((candidate) => candidate.name === name);
  if (!entry) throw new Error(`there is no real problem '${name}'; choose from ${realProblemNames().join(', ')}`);
  const read = (matrix) => readMatrixMarket(readFileSync(join(FOLDER, `${name}.${matrix}.mtx.gz`)));
  return { name, A: read('A'), mass: entry.mass ? read('M') : undefined, v: startVector(entry), t: entry.t };
}

function readManifest() {
  const path = join(FOLDER, 'manifest.json');
  if (!existsSync(path)) throw new Error(`${path} does not exist; set PHIKIT_SUITE to the folder of real problems`);
  return JSON.parse(readFileSync(path, 'utf8'));
}

function startVector({ name, n, v }) {
  if (v === 'rough') return Float64Array.from({ length: n }, seededRandom(SEED));
  if (v === 'ones') return new Float64Array(n).fill(1);
  if (Number.isInteger(v?.unit)) return Float64Array.from({ length: n }, (_, i) => (i === v.unit ? 1 : 0));
  throw new Error(`the start vector of ${name} is ${JSON.stringify(v)}; expected "rough", "ones" or { "unit": i }`);
}
