/** A child process: measures its share of one group, and sends the rows to its parent. */
import { configure } from 'phikit';
import { callEntries } from './calls/index.js';
import { galleryEntries, gauntletEntries, realEntries } from './groups.js';
import { measure } from './measure.js';

const { group, only, first, cases, verbose, job, jobs } = JSON.parse(process.argv[2]);
configure({ threads: 1 });

const entries = { real: realEntries, gallery: galleryEntries, calls: callEntries, gauntlet: gauntletEntries }[group];
const selected = entries({ first, cases }).filter(({ name }) => new RegExp(only ?? '').test(name));

const rows = selected.flatMap((entry, position) => {
  if ((entry.share ?? position) % jobs !== job) return [];
  const row = { group, name: entry.name, ...measure(entry.build()) };
  if (verbose) {
    const { bits, sketch, ...readable } = row;
    console.log(JSON.stringify(readable));
  }
  return [{ position, row }];
});
process.send(rows, () => process.exit());
