/** Exact answers that owe nothing to phikit or to a peer's answer, cached by the content of the problem. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toArrays } from '../support/arrays.js';
import { runPeer } from '../support/contestants.js';
import { BUILD_FOLDER, readArray, withInputs } from '../support/files.js';
import { exactHeat } from './heat.js';
import { taylorExpmv } from './taylor.js';

const SOURCES = {
  'sine transform': ({ v, t }, { dimensions, options }) => ({
    y: exactHeat(v, dimensions, t * (options?.diffusivity ?? 1)),
  }),
  'Taylor series': ({ mass, ...inputs }) => (mass ? { note: 'the series takes no mass' } : { y: taylorExpmv(inputs) }),
  uniformization: (inputs) => inPython('markov_reference', inputs),
  'contour integral': (inputs) => inPython('contour', inputs),
};

/** One call, without a time limit. */
function inPython(module, inputs) {
  return withInputs(inputs, (folder) => runPeer({ module }, { folder, t: inputs.t, longCall: 0, cap: 0 }, 1));
}

/** Gives the answer `y` to a problem { A, mass, v, t }, if it can be had, and its `source` in words. */
export function referenceFor(benchCase, problem) {
  const [source, inputs] = [benchCase.reference, toArrays(problem)];
  const hash = createHash('sha256').update(JSON.stringify([source, inputs.t]));
  for (const { indptr, indices, data } of inputs.mass ? [inputs, inputs.mass] : [inputs]) {
    hash.update(indptr).update(indices).update(data);
  }
  const cached = join(BUILD_FOLDER, `${benchCase.name}-${hash.update(inputs.v).digest('hex').slice(0, 16)}.reference`);
  if (existsSync(cached)) return { source, y: readArray(cached) };

  const { y, note } = SOURCES[source](inputs, benchCase);
  if (!y) return { source: `none (${note})` };
  // Renamed into place, so that an interrupted run leaves no half of a file.
  const draft = `${cached}.${process.pid}`;
  mkdirSync(BUILD_FOLDER, { recursive: true });
  writeFileSync(draft, y);
  renameSync(draft, cached);
  return { source, y };
}
