/** Each case under `auto` and under one forced method, in turn. `npm run gauntlet` runs 5,000 and prints the tally. */
import { afterAll, expect, it } from 'vitest';
import { FORCED, forcedMethod, gauntletCase, judge, REGRESSIONS } from './cases.js';

const [FIRST, COUNT] = [
  process.env.PHIKIT_FIRST_CASE ?? 0,
  process.env.PHIKIT_CASES ?? (process.env.PHIKIT_THOROUGH ? 300 : 50),
].map(Number);
const BATCH = 50;
const outcomes = [];

it.each(Array.from({ length: Math.ceil(COUNT / BATCH) }, (_, k) => FIRST + k * BATCH))(
  'no silent miss from case %d on',
  (first) => {
    const batch = Array.from({ length: BATCH }, (_, k) => first + k).flatMap((index) => {
      const problem = gauntletCase(index);
      const [name, method] = forcedMethod(problem, index);
      const about = { kind: problem.kind, label: problem.label };
      return [
        { ...about, name: 'auto', ...judge(problem, {}) },
        { ...about, name, ...judge(problem, { method, ...FORCED }) },
      ];
    });
    outcomes.push(...batch);
    expect(batch.filter(({ verdict }) => verdict === 'missed')).toEqual([]);
  },
  600_000,
);

afterAll(() => {
  if (!process.env.PHIKIT_CASES) return;
  const auto = outcomes.filter(({ name }) => name === 'auto');
  const groups = [
    ...['expmv', 'phimv', 'stiff', 'funmv'].map((kind) => [`auto, ${kind}`, auto.filter((one) => one.kind === kind)]),
    ['auto, all', auto],
    ['forced', outcomes.filter(({ name }) => name !== 'auto')],
  ];
  console.table(Object.fromEntries(groups.map(([name, group]) => [name, tally(group)])));
  for (const { verdict, label, error, ratio, code } of auto) {
    if (verdict !== 'met')
      console.log(
        verdict,
        label,
        code ?? `error ${error.toExponential(0)}, estimate ${(ratio * error).toExponential(0)}`,
      );
  }
});

function tally(group) {
  const count = (test) => group.filter(test).length;
  const verdicts = ['met', 'warned', 'refused', 'missed'].map((verdict) => [
    verdict,
    count((one) => one.verdict === verdict),
  ]);
  // Below this the reference's own rounding to doubles shows.
  const ratios = group.flatMap(({ error, ratio }) => (error > 1e-15 ? [ratio] : [])).sort((a, b) => a - b);
  const at = (part) => Number(ratios[Math.floor(part * ratios.length)]?.toPrecision(2));
  return {
    ...Object.fromEntries(verdicts),
    'warned, yet within': count(({ verdict, isWithin }) => verdict === 'warned' && isWithin),
    'estimate/error: least': at(0),
    '5%': at(0.05),
    median: at(0.5),
    '95%': at(0.95),
  };
}

// Case 11176 alone takes several seconds.
const regressions = REGRESSIONS.filter(([index]) => process.env.PHIKIT_THOROUGH || index !== 11176);

it.each(regressions)('case %d under %s is not misled by %s', (index, name) => {
  const problem = gauntletCase(index);
  expect(judge(problem, { method: problem.methods[name] ?? name }).verdict).toMatch(/met|warned/);
});
