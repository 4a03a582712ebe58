/** The entries of the groups real, gallery and gauntlet. An entry has a name, and builds what `measure` takes. */
import { expmv, integrate } from 'phikit';
import { buildOde, buildProblem, odeNames, problemNames } from 'phikit/gallery';
import { FORCED, forcedMethod, REGRESSIONS } from '../../test/gauntlet/cases.ts';
import { loadRealProblem, realProblemNames } from '../support/real-problems.js';
import { cachedCase } from './references.js';

const defaultCall = ({ A, v, t, mass }) => ({ run: () => expmv(A, v, { t, mass }) });

export function realEntries() {
  return realProblemNames().map((name) => ({ name, build: () => defaultCall(loadRealProblem(name)) }));
}

export function galleryEntries() {
  const equation = (name) => {
    const ode = buildOde(name, { size: name.endsWith('1d') ? 200 : name.startsWith('mhd') ? 16 : 32 });
    // On so coarse a grid its solution breaks down near t = 42.
    return name === 'mhd-reconnection' ? { problem: { ...ode.problem, tspan: [0, 20] } } : ode;
  };
  const integration = (problem) => ({ run: () => integrate(problem), rtol: 1e-6 });
  return [
    ...problemNames.map((name) => ({ name, build: () => defaultCall(buildProblem(name)) })),
    ...odeNames.map((name) => ({ name: `${name}, rhs`, build: () => integration(equation(name).problem) })),
    ...odeNames
      .filter((name) => equation(name).split)
      .map((name) => ({ name: `${name}, split`, build: () => integration(equation(name).split) })),
  ];
}

/** The two entries of a case have the same `share`, so one process runs both and draws the problem once. */
export function gauntletEntries({ first, cases }) {
  let last;
  const draw = (index) => {
    if (last?.index !== index) last = { index, ...cachedCase(index) };
    return last;
  };
  const call = ({ run, exact, rtol, kind, label }, name, options) => ({
    run: () => run(options),
    exact,
    rtol,
    about: { family: `${kind}, ${name}`, label },
  });
  const forced = (problem) => {
    const [name, method] = forcedMethod(problem, problem.index);
    return call(problem, name, { method, ...FORCED });
  };
  const regression = (problem, name) => ({
    ...call(problem, name, { method: problem.methods[name] ?? name }),
    about: { family: 'regressions', label: problem.label },
  });
  const indices = Array.from({ length: cases }, (_, k) => first + k);
  return [
    ...indices.flatMap((index) => {
      // The last digit sets the kind of a case, and some kinds take longer.
      const share = Math.floor(index / 10);
      return [
        { name: `${index} auto`, share, build: () => call(draw(index), 'auto', {}) },
        { name: `${index} forced`, share, build: () => forced(draw(index)) },
      ];
    }),
    ...REGRESSIONS.map(([index, name]) => ({
      name: `regression ${index} ${name}`,
      build: () => regression(draw(index), name),
    })),
  ];
}
