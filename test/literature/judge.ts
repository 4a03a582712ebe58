/** Runs the tasks of a case in several ways, and gives each call a verdict. */
import { PhikitError } from '../../src/index.js';
import { matrixFree } from '../support/problems.js';
import { drawOf } from './cases.js';
import { TASKS } from './tasks.js';

export const CALLS = Object.keys(TASKS);
export const MODES = ['auto', 'forced', 'operator'];
/**
 * - warned: outside the tolerance, with a warning whose estimate covers the error
 * - needless: within the tolerance, with a warning
 * - understated: outside the tolerance, with a warning whose estimate is below the error
 * - unfinished: stopped by the time limit of the run
 * - missed: outside the tolerance, with no warning
 * - crashed: an error that is not a PhikitError
 */
export const VERDICTS = ['met', 'warned', 'needless', 'understated', 'refused', 'unfinished', 'missed', 'crashed'];

const DEFAULT_RTOL = 1e-10;
const OTHER_RTOLS = [1e-3, 1e-6, 1e-8, 1e-12];
/** A forced method, or an operator without entries, may be quite unsuited. It then ends early, in a typed error. */
const BUDGET = { maxProducts: 2000 };

/** Twice under `auto`, under two forced methods, and once as an operator that has only `apply`. */
function waysOf({ methods, needsEntries }, draw) {
  const anyRtol = () => draw.pick([DEFAULT_RTOL, DEFAULT_RTOL, ...OTHER_RTOLS]);
  const forced = draw.shuffle(Object.entries(methods).filter(([name]) => name !== 'auto')).slice(0, 2);
  return [
    ...[DEFAULT_RTOL, draw.pick(OTHER_RTOLS)].map((rtol) => ({ mode: 'auto', name: 'auto', options: { rtol } })),
    ...forced.map(([name, method]) => ({ mode: 'forced', name, options: { rtol: anyRtol(), method, ...BUDGET } })),
    ...(needsEntries ? [] : [{ mode: 'operator', name: 'operator', options: { rtol: anyRtol(), ...BUDGET } }]),
  ];
}

/** Unlike the clock, it hardly depends on what else the machine is doing. */
export function processorSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function attempt(task, A, options, seconds) {
  const deadline = processorSeconds() + seconds;
  let isLate = false;
  const onProgress = ({ fraction }) => {
    isLate = fraction < 1 && processorSeconds() > deadline;
    if (isLate) throw new Error('out of time');
  };
  try {
    return { result: task.run(A, { ...options, onProgress }) };
  } catch (error) {
    if (isLate) return { verdict: 'unfinished', code: `over ${seconds} s` };
    if (error instanceof PhikitError) return { verdict: 'refused', code: error.code, message: error.message };
    return { verdict: 'crashed', code: error.name, message: error.stack };
  }
}

function judge(task, A, options, seconds) {
  const { result, ...failure } = attempt(task, A, options, seconds);
  if (!result) return failure;
  const { warnings, method } = result;
  const parts = task.parts(result, options.rtol);
  const worstOf = (some, excess) => some.reduce((a, b) => (excess(b) <= excess(a) ? a : b));
  const outside = parts.filter(({ error, allowed }) => !(error <= allowed));
  const about = { method, result, message: warnings[0]?.message };
  if (outside.length === 0) {
    const part = worstOf(parts, ({ estimate, allowed }) => estimate / allowed);
    if (warnings.length === 0) return { verdict: 'met', part, ...about };
    return { verdict: task.hasOtherFault?.(result, options.rtol) ? 'warned' : 'needless', part, ...about };
  }
  const part = worstOf(outside, ({ error, estimate }) => error / estimate);
  if (warnings.length === 0) return { verdict: 'missed', part, ...about };
  // An estimate is of the value that was found, and cannot cover one that the search may have missed.
  const isCovered = part.error <= part.estimate || warnings.some(({ code }) => code === 'INCOMPLETE');
  return { verdict: isCovered ? 'warned' : 'understated', part, ...about };
}

/** The outcomes of the chosen calls and modes. What is left out does not change the rest. */
export function* outcomesOf(problem, { calls = CALLS, modes = MODES, seconds = Infinity } = {}) {
  for (const call of calls) {
    const draw = drawOf(2 ** 30 + CALLS.length * problem.index + CALLS.indexOf(call));
    for (const task of TASKS[call](problem, draw).filter(Boolean)) {
      for (const { mode, name, options } of waysOf(task, draw).filter((way) => modes.includes(way.mode))) {
        const A = mode === 'operator' ? matrixFree(problem.A) : problem.A;
        const start = processorSeconds();
        const outcome = judge(task, A, options, seconds);
        yield { call, mode, name, options, task, ...outcome, spent: processorSeconds() - start };
      }
    }
  }
}

/** One line on an outcome. Errors and estimates are relative. */
export function lineOn({ index, label }, { verdict, call, name, options, task, method, part, code }) {
  const { f, t, which, shift, k } = task.inputs;
  const given = JSON.stringify({ f, t, which, shift, k, rtol: options.rtol }).replaceAll('"', '');
  const found =
    code ??
    `${part.name} by ${method}: error ${part.error.toExponential(1)}, estimate ${part.estimate.toExponential(1)}`;
  return `${verdict} #${index} ${call} ${name} ${given} | ${found} | ${label}`;
}
