/** Raw arrays on disk, through which every solver's process gets the same input and hands back its answer. */
import {
  closeSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const BUILD_FOLDER = fileURLToPath(new URL('../../build/bench', import.meta.url));

const CSR_TYPES = Object.entries({ indptr: Int32Array, indices: Int32Array, data: Float64Array });

/** Writes the CSR arrays of A, those of the `mass` if there is one, and v to a new folder, and gives its path. */
export function writeInputs({ v, mass, ...A }) {
  mkdirSync(BUILD_FOLDER, { recursive: true });
  const folder = mkdtempSync(join(BUILD_FOLDER, 'run-'));
  writeFileSync(join(folder, 'v'), new Float64Array(v));
  for (const [name, Type] of CSR_TYPES) {
    writeFileSync(join(folder, name), new Type(A[name]));
    if (mass) writeFileSync(join(folder, `mass-${name}`), new Type(mass[name]));
  }
  return folder;
}

export function readInputs(folder) {
  const readCsr = (prefix) =>
    Object.fromEntries(CSR_TYPES.map(([name, Type]) => [name, readArray(join(folder, prefix + name), Type)]));
  const mass = existsSync(join(folder, 'mass-data')) ? readCsr('mass-') : undefined;
  return { ...readCsr(''), mass, v: readArray(join(folder, 'v')) };
}

/** Calls `work` with a folder that holds these inputs, and then removes it. */
export function withInputs(inputs, work) {
  const folder = writeInputs(inputs);
  try {
    return work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function readArray(path, Type = Float64Array) {
  const array = new Type(statSync(path).size / Type.BYTES_PER_ELEMENT);
  const file = openSync(path);
  readSync(file, array);
  closeSync(file);
  return array;
}
