/** Checks that the default call meets its tolerance, without a warning, on every real problem. See README.md. */
import { expmv, PhikitError } from 'phikit';
import { SETS } from './cases.js';
import { referenceFor } from './references/index.js';
import { flatten, relativeError } from './support/arrays.js';
import { describeWork } from './support/report.js';

const RTOL = 1e-10;

for (const benchCase of SETS.real()) {
  const { passed, words } = check(benchCase);
  console.log(`${passed ? 'ok    ' : 'FAILED'}  ${benchCase.name.padEnd(16)}${words}`);
  if (!passed) process.exitCode = 1;
}

function check(benchCase) {
  const problem = benchCase.build();
  const reference = referenceFor(benchCase, problem);
  if (!reference.y) return { passed: false, words: `reference: ${reference.source}` };
  try {
    const { A, mass, v, t } = problem;
    const { y, method, stats, warnings } = expmv(A, v, { t, mass, rtol: RTOL });
    const error = relativeError(flatten(y), reference.y);
    const words = `error ${error.toExponential(1)}; ${describeWork({ method, ...stats, warnings })}`;
    return { passed: error <= RTOL && warnings.length === 0, words };
  } catch (error) {
    if (!(error instanceof PhikitError)) throw error;
    return { passed: false, words: error.message };
  }
}
