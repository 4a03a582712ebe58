/** How a plan hands over from one method to the next. The methods here only spend products. */
import { expect, it } from 'vitest';
import { Plan } from '../../src/control/planning/plan.js';
import { withSecondOpinions } from '../../src/control/planning/second-opinion.js';
import { LimitError } from '../../src/core/errors.js';
import { Interruption, Meter } from '../../src/core/meter.js';

function planOf(methods, maxProducts = Infinity) {
  const meter = new Meter({ maxProducts, timeLimit: Infinity, onProgress: undefined });
  const shortfalls = [];
  function* steps() {
    for (const { budget, ...method } of methods) {
      const shortfall = yield { method, budget, reason: `${method.name}.` };
      if (shortfall === 'marginal') return;
      shortfalls.push(shortfall);
    }
  }
  const plan = new Plan(steps(), meter);
  const run = () =>
    plan.run(({ products = 0, error, givesUp }) => {
      for (let k = 0; k < products; k++) meter.countProduct();
      if (error) throw error;
      return !givesUp;
    });
  return { plan, meter, shortfalls, run };
}

const STALL = new Interruption('STAGNATION', 'it stalls');

it('goes past methods that are too slow, stall, lack memory or give up, and stays with the one that works', () => {
  const { plan, meter, shortfalls, run } = planOf([
    { name: 'slow', products: 1000, budget: 10 },
    { name: 'stalling', error: STALL },
    { name: 'greedy', error: new LimitError('OUT_OF_MEMORY', 'no room') },
    { name: 'modest', givesUp: true },
    { name: 'good', products: 5, budget: 5 },
    { name: 'unused', products: 1000 },
  ]);
  run();
  run();
  expect(shortfalls).toEqual(['too slow', 'failed', 'failed', 'failed']);
  expect([plan.method, plan.reason, meter.stats.products]).toEqual(['good', 'good.', 20]);
});

it("throws the last method's failure, and any error that is not one of a method", () => {
  expect(
    planOf([
      { name: 'a', givesUp: true },
      { name: 'b', error: STALL },
    ]).run,
  ).toThrow(STALL);
  const overflow = new LimitError('OVERFLOW', 'too large');
  expect(planOf([{ name: 'a', error: overflow }, { name: 'b' }]).run).toThrow(overflow);
});

it.each([undefined, 7, 50])("ends at the user's limit and names it, with a budget of %s", (budget) => {
  const { run, shortfalls } = planOf([{ name: 'a', products: 100, budget }, { name: 'b' }], 7);
  expect(run).toThrow(/maxProducts = 7/);
  expect(shortfalls).toEqual([]);
});

it.each([
  ['keeps an answer that misses only by rounding', [1e-14, 1e-16], 0, 0],
  ['stops at the first good answer', [1e-5, 1e-6, 1e-14, 1e-16], 2, 2],
  ['returns to the best answer', [1e-5, 1e-7, 1e-3], 1, 3],
  ['does not compare estimates that leave no digit', [1e9, 1e3], 0, 2],
  ['keeps its answer if the second opinion stalls', [1e-5, undefined], 0, 2],
])('%s', (_, errors, best, asked) => {
  const { plan, run, shortfalls } = planOf(
    errors.map((relative, name) => ({ name, error: relative ? undefined : STALL })),
  );
  const [verdict] = withSecondOpinions(
    () => plan,
    () => {
      run();
      return [{ answer: { logNorm: 0 }, logError: Math.log(errors[plan.method]), meetsTolerance: false }];
    },
  );
  expect([plan.method, verdict.logError, shortfalls.length]).toEqual([best, Math.log(errors[best]), asked]);
});
