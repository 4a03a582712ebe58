/** The suite's tables. */

const optional = (format) => (value) => (value === undefined ? '-' : format(value));
const count = (value) => value.toLocaleString('en-US');
const time = optional((seconds) =>
  seconds < 0.9995 ? `${(1000 * seconds).toPrecision(3)} ms` : `${seconds.toFixed(2)} s`,
);
const ratio = optional((value) => `${value.toFixed(2)}×`);
const error = optional((value) => value.toExponential(1));
const memory = optional((bytes) => `${(bytes / 2 ** 20).toFixed(1)} MiB`);

export function printProblem({ name, n, nnz, reference, runs }) {
  console.log(`\n${name}: n = ${count(n)}, nnz = ${count(nnz)}; reference: ${reference}`);
  printTable([
    ['solver', 'threads', 'time', 'first call', 'peak memory', 'error', 'verdict', ''],
    ...runs.map((run) => [
      run.solver,
      run.threads,
      time(run.seconds),
      time(run.firstSeconds),
      memory(run.peakBytes),
      error(run.error),
      run.status,
      describeWork(run),
    ]),
  ]);
}

export function printSummary(problems, means, threadCounts) {
  console.log("\nA ratio is the fastest correct peer's time over phikit's; in brackets, with tuned peers admitted.");
  for (const [column, threads] of threadCounts.entries()) {
    console.log(`\n${threads === 1 ? '1 thread' : `${threads} threads`}`);
    const mean = means[column];
    printTable([
      ['problem', 'phikit', 'fastest peer', 'ratio', 'first-call ratio', 'peak memory', "peer's", "phikit's work"],
      ...problems.map(({ name, runs, ratios }) => {
        const entry = ratios[column];
        return [
          name,
          time(entry.seconds),
          entry.peer ? `${time(entry.peerSeconds)} ${entry.peer}` : '-',
          bothRatios(entry),
          ratio(entry.firstRatio),
          memory(entry.peakBytes),
          memory(entry.peerPeakBytes),
          describeWork(runs.find((run) => run.solver === 'phikit' && run.threads === threads)),
        ];
      }),
      ['geometric mean', '', '', bothRatios(mean), ratio(mean.firstRatio), '', '', ''],
    ]);
  }
}

function bothRatios(entry) {
  return entry.tunedRatio === undefined ? '-' : `${ratio(entry.ratio)} (${ratio(entry.tunedRatio)})`;
}

export function describeWork({ method, products, solves, factorizations, warnings = [], note }) {
  const work = Object.entries({ product: products, solve: solves, factorization: factorizations }).map(
    ([noun, number]) => number && `${count(number)} ${noun}${number === 1 ? '' : 's'}`,
  );
  return [method, ...work, ...warnings.map(({ code }) => `warning ${code}`), note].filter(Boolean).join(', ');
}

export function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => String(row[column]).length)));
  for (const row of rows) {
    console.log(`  ${row.map((cell, column) => String(cell).padEnd(widths[column])).join('  ')}`.trimEnd());
  }
}
