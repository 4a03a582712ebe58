// The explicit schemes. In `of`, entry 0 weighs F and entry j − 1 weighs Dⱼ.
import { lagrangeDerivatives, NODE_FAMILIES } from './nodes.js';
import type { Tableau, TableauTerm } from './tableau.js';

const phi = (order: number, ...ofDifferences: number[]): TableauTerm => ({ phi: order, of: [0, ...ofDifferences] });
const at = (time: number, term: TableauTerm): TableauTerm => ({ ...term, at: time });
const stage = (c: number, ...terms: TableauTerm[]): Tableau['stages'][number] => ({ c, terms });
const kind = 'runge-kutta';

export const euler: Tableau = { kind, order: 1, stages: [], result: [] };

/** The two families of order 2, the second with φ₁ alone (Stampa Guilarte 2023). Euler's scheme is embedded. */
export function exprk2a(c2 = 1 / 2): Tableau {
  return { kind, order: 2, stages: [stage(c2)], result: [phi(2, 1 / c2)], embedded: { order: 1, terms: [] } };
}

export function exprk2b(c2 = 1 / 2): Tableau {
  return { ...exprk2a(c2), result: [phi(1, 1 / (2 * c2))] };
}

/** The two families of order 3. At A = 0 their defaults are the schemes of Heun, and of Bogacki and Shampine. */
export function exprk3a(c2 = 1 / 3): Tableau {
  const stages = [stage(c2), stage(2 / 3, phi(2, 4 / (9 * c2)))];
  return { kind, order: 3, stages, result: [phi(2, 0, 3 / 2)], embedded: { order: 2, terms: [phi(2, 1 / c2)] } };
}

export function exprk3b(c2 = 1 / 2, c3 = 3 / 4): Tableau {
  const gamma = (c3 * (3 * c3 - 2)) / (c2 * (2 - 3 * c2));
  const stages = [stage(c2), stage(c3, at(c2, phi(2, gamma * c2)), phi(2, c3 ** 2 / c2))];
  const b3 = 1 / (gamma * c2 + c3);
  return { kind, order: 3, stages, result: [phi(2, gamma * b3, b3)], embedded: { order: 2, terms: [phi(2, 1 / c2)] } };
}

/** Hochbruck and Ostermann's five stages, of order 4 also on stiff problems. */
export const exprk4: Tableau = {
  kind,
  order: 4,
  stages: [
    stage(1 / 2),
    stage(1 / 2, phi(2, 1)),
    stage(1, phi(2, 1, 1)),
    stage(
      1 / 2,
      phi(2, 1 / 2, 1 / 2, -1 / 4),
      phi(3, -1 / 2, -1 / 2, 1 / 2),
      at(1, phi(2, 1 / 4, 1 / 4, -1 / 4)),
      at(1, phi(3, -1, -1, 1)),
    ),
  ],
  result: [phi(2, 0, 0, -1, 4), phi(3, 0, 0, 4, -8)],
};

/** Krogstad's scheme, and ETDRK4 of Cox and Matthews. Both have the classical order 4, but less on stiff problems. */
export const krogstad: Tableau = {
  kind,
  order: 3,
  stages: [stage(1 / 2), stage(1 / 2, phi(2, 1)), stage(1, phi(2, 0, 2))],
  result: [phi(2, 2, 2, -1), phi(3, -4, -4, 4)],
};

export const etdrk4: Tableau = {
  ...krogstad,
  stages: [stage(1 / 2), stage(1 / 2, phi(1, 1 / 2)), stage(1, at(1 / 2, phi(1, 0, 1)))],
};

/**
 * Picard's iteration on ever more nodes. Each level integrates exactly the polynomial through the differences of the
 * level before, and so gains an order whatever the stiffness, for one sum of φ-functions. The last nodes are a Lobatto
 * rule, which gains one more; the stage at 1 is the embedded solution.
 */
function ladder(...levels: number[][]): Tableau {
  const stages: Tableau['stages'][number][] = [];
  let polynomial = (_: number): TableauTerm[] => [];
  for (const nodes of levels) {
    const skipped = stages.map(() => 0);
    stages.push(...nodes.map((c) => stage(c, ...polynomial(c))));
    const derivatives = lagrangeDerivatives([0, ...nodes]).slice(1);
    polynomial = (c) =>
      derivatives.map((row, k) => phi(k + 2, ...skipped, ...row.slice(1).map((weight) => weight * c ** (k + 2))));
  }
  const embedded = { order: levels.length, terms: stages[stages.length - 1].terms ?? [] };
  return { kind, order: levels.length + 1, stages, result: polynomial(1), embedded };
}

export const exprk43 = (): Tableau => ladder([1 / 2], [1 / 3, 2 / 3], [1 / 2, 1]);

export function exprk54(): Tableau {
  const [, early, late] = NODE_FAMILIES.lobatto(4);
  return ladder([1 / 2], [early, late], [early, 1 / 2, late], [early, late, 1]);
}

export const rosenbrockEuler: Tableau = { kind: 'rosenbrock', order: 2, stages: [], result: [] };

/** The pairs of Hochbruck, Ostermann and Schweitzer, as Hochbruck (2013) and Deka and Einkemmer (2022) give them. */
export const exprb32: Tableau = {
  kind: 'rosenbrock',
  order: 3,
  stages: [stage(1)],
  result: [phi(3, 2)],
  embedded: { order: 2, terms: [] },
};

export const exprb43: Tableau = {
  kind: 'rosenbrock',
  order: 4,
  stages: [stage(1 / 2), stage(1, phi(1, 1))],
  result: [phi(3, 16, -2), phi(4, -48, 12)],
  embedded: { order: 3, terms: [phi(3, 16, -2)] },
};

export const exprb54s4: Tableau = {
  kind: 'rosenbrock',
  order: 5,
  stages: [stage(1 / 4), stage(1 / 2, phi(3, 4)), stage(9 / 10, phi(3, 0, 729 / 125))],
  result: [phi(3, 0, 18, -250 / 81), phi(4, 0, -60, 500 / 27)],
  embedded: { order: 4, terms: [phi(3, 64, -8), phi(4, -60, -285 / 8, 125 / 8)] },
};

const EPIRK = {
  a11: 0.3512959269505819,
  a21: 0.8440547201165712,
  a22: 1.6905891609568964,
  b2: 1.2727127317356892,
  b3: 2.271459926542262,
};
const epirkResult = (g32: number, g33: number): TableauTerm[] => [
  at(g32, phi(1, EPIRK.b2)),
  at(g33, phi(3, -2 * EPIRK.b3, EPIRK.b3)),
];

/** Of classical order 5 with an embedded 4, but both fall to 3 on stiff problems. */
export const epirk5p1: Tableau = {
  kind: 'rosenbrock',
  order: 3,
  stages: [stage(EPIRK.a11), stage(EPIRK.a21, at(1 / 2, phi(1, EPIRK.a22)))],
  result: epirkResult(0.7111109536436687, 0.623781119533715),
  embedded: { order: 4, terms: epirkResult(1 / 2, 1) },
};

/** One weight for each of φ₁(hJ/3), φ₁(2hJ/3) and φ₁(hJ), on the j-th vector. */
const thirds = (j: number, ...weights: number[]): TableauTerm[] =>
  weights.map((weight, k) => ({ phi: 1, at: (k + 1) / 3, of: [...Array(j).fill(0), weight] }));

/** Hochbruck, Lubich and Selhofer's scheme of classical order 4, with φ₁ alone. */
export const exp4: Tableau = {
  kind: 'rosenbrock',
  order: 3,
  stages: [
    stage(1 / 2, ...thirds(0, -7 / 300, 97 / 150, -37 / 300)),
    stage(1, ...thirds(0, 59 / 300, -7 / 75, 269 / 300), ...thirds(1, 2 / 3, 2 / 3, 2 / 3)),
  ],
  result: [...thirds(1, 1, -4 / 3, 1), ...thirds(2, 1 / 6)],
};
