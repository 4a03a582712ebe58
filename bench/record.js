/** Runs a fixed set of calls on the working tree, and compares their results and work with a record. See record/README.md. */
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { compare } from './record/compare.js';
import { runEntries } from './record/launch.js';
import { readRecord, summarize, total, writeRecord } from './record/table.js';

const GROUPS = ['real', 'gallery', 'calls', 'gauntlet'];
const GAUNTLET_CASES = 5000;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string' },
    first: { type: 'string', default: '0' },
    cases: { type: 'string', default: String(GAUNTLET_CASES) },
    jobs: { type: 'string', default: '1' },
    against: { type: 'string' },
    save: { type: 'string' },
    write: { type: 'boolean' },
    verbose: { type: 'boolean' },
  },
});

function stop(message) {
  console.error(message);
  process.exit(2);
}

function wholeNumber(name, least) {
  const value = Number(flags[name]);
  if (!Number.isInteger(value) || value < least) stop(`--${name} is ${flags[name]}; expected ${least} or more`);
  return value;
}

const groups = positionals.length > 0 ? positionals : GROUPS;
for (const group of groups) if (!GROUPS.includes(group)) stop(`no group '${group}'; choose from ${GROUPS.join(', ')}`);
const selection = { only: flags.only, first: wholeNumber('first', 0), cases: wholeNumber('cases', 0) };
const jobs = wholeNumber('jobs', 1);
const isWholeGauntlet = !flags.only && selection.first === 0 && selection.cases === GAUNTLET_CASES;
if (flags.write && (flags.only || !isWholeGauntlet))
  stop('--write takes whole groups; drop --only, --first and --cases');
// Building the kernels changes the working directory.
const [against, save] = [flags.against, flags.save].map((path) => path && resolve(path));
const baseline = against ? JSON.parse(readFileSync(against, 'utf8')) : readRecord();

const all = [];
let hasFailed = false;
for (const group of groups) {
  const start = performance.now();
  const rows = await runEntries({ group, ...selection, verbose: flags.verbose }, jobs);
  const [elapsed, inCalls] = [performance.now() - start, total(rows, 'ms')].map((ms) => (ms / 1000).toFixed(1));
  console.log(`\n${group}: ${rows.length} entries in ${elapsed} s (${inCalls} s of processor time in the calls)`);
  const { lines, failed } = compare(rows, baseline, { hasDetail: Boolean(against), isWholeGauntlet });
  for (const line of lines) console.log(`  ${line}`);
  hasFailed ||= failed;
  all.push(...rows);
}
if (all.length === 0) stop('no entry matches');

if (save) writeFileSync(save, `[\n${all.map((row) => JSON.stringify(row)).join(',\n')}\n]\n`);
if (flags.write) {
  const rows = [...readRecord().filter(({ group }) => !groups.includes(group)), ...summarize(all)];
  writeRecord(GROUPS.flatMap((name) => rows.filter(({ group }) => group === name)));
}
console.log(hasFailed ? '\nFAILED: see the headings in capitals' : '\nok');
process.exitCode = hasFailed ? 1 : 0;
