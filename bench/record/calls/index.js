/** Small and medium calls that reach every public function, each of its methods, and `auto` in each regime. */
import { eigenvalueCalls } from './eigenvalues.js';
import { derivativeCalls, exponentialCalls } from './exponentials.js';
import { formCalls, functionCalls } from './functions.js';
import { integratorCalls } from './integrators.js';
import { inverseCalls } from './inverse.js';
import { solveCalls } from './solve.js';

export function callEntries() {
  const families = [
    exponentialCalls,
    derivativeCalls,
    functionCalls,
    formCalls,
    solveCalls,
    eigenvalueCalls,
    inverseCalls,
    integratorCalls,
  ];
  const entries = new Map();
  const add = (name, run, { exact, rtol } = {}) => {
    if (entries.has(name)) throw new Error(`two calls are named '${name}'`);
    entries.set(name, { name, build: () => ({ run, exact: exact?.(), rtol }) });
  };
  for (const addCalls of families) addCalls(add);
  return [...entries.values()];
}
