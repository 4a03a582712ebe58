/** Runs one entry, and turns its result into a row of plain data. */
import { PhikitError } from 'phikit';
import { judge } from '../../test/gauntlet/cases.ts';
import { hashOf, sketchOf } from './fingerprint.js';

/** `exact` is the reference for the result's `y`, if there is one. `about` is copied into the row. */
export function measure({ run, exact, rtol = 1e-10, about }) {
  const start = process.cpuUsage();
  const elapsed = () => Math.round(process.cpuUsage(start).user / 100) / 10;
  try {
    const result = run();
    return { ...about, ms: elapsed(), rtol, ...describe(result), ...(exact && verdictOn(result, exact, rtol)) };
  } catch (error) {
    if (!(error instanceof PhikitError)) return { ...about, verdict: 'crashed', message: error.stack };
    const { code, message, partial } = error;
    return { ...about, ms: elapsed(), verdict: 'refused', codes: code, message, ...partial?.stats };
  }
}

function describe({ method, stats, warnings, errorEstimate, y, path, derivative, value, gradient, values, vectors }) {
  const answer = [y, path, derivative, value, gradient, values];
  return {
    method,
    codes: [...new Set(warnings.map(({ code }) => code))].sort().join(' '),
    ...stats,
    errorEstimate,
    bits: hashOf([answer, vectors]),
    // Eigenvectors are left out, as their signs are arbitrary.
    sketch: sketchOf(answer),
  };
}

function verdictOn(result, exact, rtol) {
  const { verdict, error } = judge({ run: () => result, exact, rtol });
  return { verdict, error };
}
