// A Hermitian A with slightly negative eigenvalues, as a semidefinite matrix whose entries have errors of that size.

import { Survey } from '../../control/spectrum/survey.js';
import { noiseOf, type Subject } from '../../control/spectrum/system.js';
import { abs, div } from '../../core/complex.js';
import { OperatorCache } from '../../linalg/operators/cache.js';
import { Dilated } from './catalogue.js';
import type { FunctionRequest } from './request.js';
import { changeNearZero, UNRESOLVED } from './zero.js';

/** Each try takes the noise this many times as large, which doubles the error of a root. */
const NOISE_GROWTH = 4;

/** The subject with ever more noise, for as long as f changes by less than the tolerance over it. */
export function* withMoreNoise({ call, subject, f, input, times }: FunctionRequest): Generator<Subject> {
  if (!subject.isHermitian || f.singularities !== 'cut' || !Number.isFinite(abs(f.at(0)))) return;
  const { spectrum, unit } = subject;
  const functions = times.map((time) => new Dilated(f, div(time, unit)));
  const { points, radius } = new Survey(subject).outline;
  const { rtol, atol } = call.settings;
  const isWithin = (noise: number): boolean =>
    functions.every((g) => {
      const largest = Math.max(...[0, ...points].map((z) => abs(g.at(z))));
      return changeNearZero(g, noise) <= rtol * largest + atol * Math.exp(-input.logNorm);
    });
  const outside = points.filter((z) => functions.some((g) => g.isUndefinedAt(z, noiseOf(subject))));
  const least = Math.max(NOISE_GROWTH * noiseOf(subject), ...outside.map(abs));
  for (let noise = least; UNRESOLVED * noise < radius && isWithin(noise); noise *= NOISE_GROWTH) {
    const roundoff = (spectrum.roundoff * noise) / noiseOf(subject);
    yield { ...subject, spectrum: { ...spectrum, roundoff }, cache: new OperatorCache() };
  }
}
