/** The command behind `npm run gauntlet:literature`. README.md lists its options. */
import { inspect, parseArgs } from 'node:util';
import { Case, outlineOf } from './cases.js';
import { EMBEDDINGS } from './embeddings.js';
import { CALLS, lineOn, MODES, outcomesOf, processorSeconds, VERDICTS } from './judge.js';
import { FAMILIES } from './matrices.js';

const text = (fallback) => ({ type: 'string', ...(fallback && { default: fallback }) });
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    first: text('0'),
    cases: text('600'),
    call: text(),
    family: text(),
    embedding: text(),
    mode: text(),
    list: text('missed,understated,crashed'),
    seconds: text('0.25'),
    slow: text('Infinity'),
    show: { type: 'boolean' },
  },
});

function stop(message) {
  console.error(message);
  process.exit(2);
}

function chosen(flag, choices) {
  const names = flags[flag]?.split(',') ?? choices;
  for (const name of names)
    if (!choices.includes(name)) stop(`no ${flag} '${name}'; choose from ${choices.join(', ')}`);
  return names;
}

function wholeNumber(given) {
  if (!/^\d+$/.test(given)) stop(`'${given}' is not a whole number`);
  return Number(given);
}

const [families, embeddings] = [chosen('family', Object.keys(FAMILIES)), chosen('embedding', EMBEDDINGS)];
const [calls, modes, listed] = [chosen('call', CALLS), chosen('mode', MODES), chosen('list', VERDICTS)];
const range = Array.from({ length: wholeNumber(flags.cases) }, (_, k) => wholeNumber(flags.first) + k);

function show(problem, { task, options, message, result }) {
  const small = problem.size <= 16 && { A: problem.A.toDense(), ...task.inputs, E: task.inputs.E?.toDense() };
  const { reason, stats } = result ?? {};
  console.log(inspect({ ...small, options, message, reason, stats }, { depth: 4, breakLength: 200, compact: 4 }));
}

const outcomes = [];
for (const index of positionals.length > 0 ? positionals.map(wholeNumber) : range) {
  if (!families.includes(outlineOf(index).family)) continue;
  const problem = new Case(index);
  if (!embeddings.includes(problem.embedding.name)) continue;
  for (const outcome of outcomesOf(problem, { calls, modes, seconds: Number(flags.seconds) })) {
    const { verdict, call, mode, spent } = outcome;
    outcomes.push({ verdict, call, mode, spent, family: problem.family, embedding: problem.embedding.name });
    const isSlow = spent > Number(flags.slow);
    if (!listed.includes(verdict) && !isSlow) continue;
    console.log(lineOn(problem, outcome) + (isSlow ? ` | ${spent.toFixed(1)} s` : ''));
    if (flags.show) show(problem, outcome);
  }
}

const COLUMNS = ['calls', ...VERDICTS, 'seconds'];
const printRow = (name, cells) => console.log(name.padEnd(22) + cells.map((cell) => `${cell}`.padStart(12)).join(''));
const secondsOf = (group) => group.reduce((total, { spent }) => total + spent, 0).toFixed(1);
const countOf = (group, ...verdicts) => group.filter(({ verdict }) => verdicts.includes(verdict)).length;

function printTable(title, group, key, names) {
  if (group.length === 0) return;
  printRow(`\n${title}`.padEnd(23), COLUMNS);
  for (const name of [...names, 'all']) {
    const some = group.filter((outcome) => name === 'all' || outcome[key] === name);
    if (some.length > 0)
      printRow(name, [some.length, ...VERDICTS.map((verdict) => countOf(some, verdict)), secondsOf(some)]);
  }
}

const inMode = (name) => outcomes.filter(({ mode }) => mode === name);
for (const mode of modes) printTable(`${mode}, by call`, inMode(mode), 'call', calls);
const auto = inMode('auto');
printTable('auto, by family', auto, 'family', families);
printTable('auto, by embedding', auto, 'embedding', embeddings);

const percent = (part, whole) => `${((100 * part) / (whole || 1)).toFixed(1)}%`;
const warnings = countOf(auto, 'warned', 'needless', 'understated');
const [total, faults] = [processorSeconds().toFixed(1), countOf(outcomes, 'missed', 'crashed')];
console.log(
  `\n${outcomes.length} calls in ${secondsOf(outcomes)} s (${total} s with the references): ${faults} missed or crashed.`,
);
const [troubled, unfinished] = [warnings + countOf(auto, 'refused'), countOf(auto, 'unfinished')];
if (auto.length > 0) {
  console.log(
    `Under auto ${percent(troubled, auto.length)} warned or were refused, and ${percent(unfinished, auto.length)} more did not finish.`,
  );
  console.log(`Of its warnings ${percent(countOf(auto, 'needless'), warnings)} were needless.`);
}
process.exitCode = faults > 0 ? 1 : 0;
