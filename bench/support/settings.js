/** The suite's command line. */
import { Command, Option } from 'commander';
import { SETS } from '../cases.js';

/**
 * Seconds, the same for every solver. Calls warm up for `warmUp`, then run for `duration` and at least `samples` times.
 * A first call longer than `longCall` has warmed itself up and is the only sample. No call may exceed `cap`.
 */
const FULL_TIMING = { warmUp: 0.6, duration: 0.6, samples: 3, longCall: 5, cap: 60 };
const QUICK_TIMING = { warmUp: 0.1, duration: 0.05, samples: 2, longCall: 0.15, cap: 1 };

export function readSettings() {
  const command = new Command('npm run bench --')
    .description('Times exp(tA)v beside its peers, and checks every answer.')
    .addOption(new Option('--quick', 'small model problems and fewer samples').implies({ set: 'gallery' }))
    .addOption(new Option('--set <name>', 'which problems').choices(Object.keys(SETS)).default('real'))
    .option('--only <names>', 'these problems, separated by commas', (list) => list.split(','))
    .option('--all-peers', 'let slow peers finish', false)
    .option('--method <name>', "phikit's method", 'auto')
    .option('--no-peers', 'phikit alone, still checked')
    .option('--json <file>', 'also write the results to this file')
    .option('--chart <file>', 'draw the ratios in this SVG file')
    .parse();
  const { quick = false, set, only, method, peers, allPeers, json, chart } = command.opts();
  const cases = loadSet(set, command);
  const names = cases.map(({ name }) => name);
  const unknown = only?.find((name) => !names.includes(name));
  if (unknown) command.error(`There is no problem '${unknown}'; choose from ${names.join(', ')}.`);
  return {
    allPeers,
    chart,
    cases: cases
      .filter(({ name }) => !only || only.includes(name))
      .map((benchCase) => (quick ? { ...benchCase, options: benchCase.quick } : benchCase)),
    timing: { rtol: 1e-10, ...(quick ? QUICK_TIMING : FULL_TIMING) },
    set,
    quick,
    method,
    peers,
    json,
  };
}

function loadSet(set, command) {
  try {
    return SETS[set]();
  } catch (error) {
    command.error(`${error.message}, or run the model problems with --set gallery`);
  }
}
