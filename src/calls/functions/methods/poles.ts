// Poles for Markov functions of a matrix with eigenvalues from α to β (Xu and Xue 2023), as distances from 0.
import { abs, type Scalar, sub } from '../../../core/complex.js';

/** Equation 17, and its rate for each pair of basis vectors. */
export function optimalPole(alpha: number, beta: number): { pole: number; rate: number } {
  const root = (beta / alpha) ** (1 / 6);
  return { pole: (Math.sqrt(alpha) * Math.sqrt(beta)) / (root + 1 / root), rate: (root - 1) / (root + 1) };
}

/** Equations 19 and 20, in the variable u = log w, in which nothing cancels. */
export function blaschkePole(alpha: number, beta: number): { pole: number; rate: number } {
  if (!(beta > NARROW * alpha)) return optimalPole(alpha, beta);
  const first = 2 * Math.atanh(Math.sqrt(alpha / beta));
  const rate = (u: number): number => (Math.exp(u) + Math.sqrt(Math.expm1(2 * u))) ** -2;
  let [low, high] = [first, first + 4];
  for (let halvings = 0; halvings < HALVINGS; halvings++) {
    const u = (low + high) / 2;
    if ((Math.exp(-first) * Math.sinh((u - first) / 2)) / Math.sinh((u + first) / 2) < rate(u)) low = u;
    else high = u;
  }
  return { pole: (beta - alpha) * Math.sinh(low / 2) ** 2 - alpha, rate: rate(low) };
}

/** Poles are chosen among this many points, spaced evenly in their logarithm. A rough place is enough. */
const GRID = 400;
/** Poles are sought this far beyond the spectrum on either side. */
const REACH = 1e3;
/** On a narrower spectrum than this ratio the two rules for one pole agree, and the search would cancel. */
const NARROW = 1.001;
/** More halvings than a double has bits. */
const HALVINGS = 100;
/** The factor by which the outermost pole found is moved further out. */
const HALF_DECADE = Math.sqrt(10);

/**
 * Generalized Leja points (equation 6): each zero maximizes |r| on the spectrum, and each pole minimizes it on the cut.
 * The spectrum is the interval and any further points.
 */
export function* adaptivePoles(alpha: number, beta: number, points: readonly Scalar[] = []): Generator<number, never> {
  const grid = (from: number, to: number): number[] =>
    Array.from({ length: GRID + 1 }, (_, k) => from * (to / from) ** (k / GRID));
  const spectrum = [...grid(alpha, Math.max(beta, 2 * alpha)), ...points];
  const cut = [0, ...grid(alpha / REACH, beta * REACH)];
  const [onSpectrum, onCut] = [spectrum, cut].map((set) => set.map(() => 0));
  for (;;) {
    const zero = spectrum[onSpectrum.indexOf(Math.max(...onSpectrum))];
    const pole = cut[onCut.indexOf(Math.min(...onCut))];
    const factor = (z: Scalar): number => Math.log(abs(sub(z, zero)) / abs(sub(z, -pole)));
    for (const [k, z] of spectrum.entries()) onSpectrum[k] += factor(z);
    for (const [k, s] of cut.entries()) onCut[k] += factor(-s);
    yield pole;
  }
}

/** Section 5: the optimal pole, β, and adaptive poles on either side of the first, of which the later is moved outwards. */
export function fourPoles(alpha: number, beta: number): number[] {
  const { pole } = optimalPole(alpha, beta);
  const found: number[] = [];
  for (const next of adaptivePoles(alpha, beta)) {
    if (next > 0) found.push(next);
    if (found.some((s) => s < pole) && found.some((s) => s > pole)) break;
  }
  const [least, most] = [Math.min(...found), Math.max(...found)];
  return found.at(-1) === least ? [pole, beta, least / HALF_DECADE, most] : [pole, beta, least, most * HALF_DECADE];
}
