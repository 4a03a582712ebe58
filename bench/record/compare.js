/** Says how the rows of one group differ from a baseline. A heading in capitals fails the run. */
import { groupBy, hasAnswer, summarize, tally, total, WORK } from './table.js';

const ALLOWED_RISE = 1.05;
/** In tolerances. Two right answers are at most 2 apart; the rest allows for a rough sketch, and for local errors adding up. */
const ALLOWED_DISTANCE = 100;
const WORST_CASES = 8;
const LONGEST_LIST = 25;

/** Without `hasDetail` the baseline is the committed record, which has no bits and no single cases of the gauntlet. */
export function compare(rows, baseline, { hasDetail, isWholeGauntlet }) {
  const known = new Map(baseline.map((row) => [`${row.group}/${row.name}`, row]));
  const paired = (list) => list.map((now) => ({ now, before: known.get(`${now.group}/${now.name}`) }));
  const isGauntlet = rows[0]?.group === 'gauntlet';
  const lacksCases = isGauntlet && !hasDetail;
  const compared = paired(!lacksCases ? rows : isWholeGauntlet ? summarize(rows) : []);
  const pairs = compared.filter(({ before }) => before);
  const answered = pairs.filter(({ now, before }) => hasAnswer(now) && hasAnswer(before));
  const byCase = isGauntlet && hasDetail;

  const failures = [
    ...section('MISSED, CRASHED OR NEWLY REFUSED', paired(rows).filter(isWrong).map(describeWrong), Infinity),
    ...section('WORK ROSE BY MORE THAN 5%', (byCase ? risesByFamily : risesByEntry)(answered), Infinity),
  ];
  const lines = [
    tally(rows, 'verdict') && `verdicts: ${tally(rows, 'verdict')}`,
    hasDetail && identicalBits(pairs),
    lacksCases && !isWholeGauntlet && 'the record has no totals for a part of the gauntlet; use --against',
    compared.length > pairs.length && `${compared.length - pairs.length} entries are not in the baseline`,
    answered.length > 0 && overallWork(answered),
    ...section('method, warnings or error changed', changes(pairs)),
    ...section('answers far from those of the baseline', hasDetail && !isGauntlet ? movedAnswers(answered) : []),
    ...section('single cases whose work rose most', byCase ? worstCases(answered) : []),
    ...failures,
  ];
  return { lines: lines.filter(Boolean), failed: failures.length > 0 };
}

function section(heading, lines, longest = LONGEST_LIST) {
  if (lines.length === 0) return [];
  const shown = lines.length > longest ? [...lines.slice(0, longest), `and ${lines.length - longest} more`] : lines;
  return [`${heading} (${lines.length}):`, ...shown.map((line) => `  ${line}`)];
}

const titleOf = ({ name, family }) => (family ? `${name} (${family})` : name);
const outcomeOf = ({ method, codes }) => [method, codes].filter(Boolean).join(' + ');
const percent = (ratio) => `${ratio < 1 ? '−' : '+'}${Math.abs(100 * (ratio - 1)).toFixed(1)}%`;
const change = (count, before, now) => `${count} ${before} → ${now}${before ? ` (${percent(now / before)})` : ''}`;
const allWork = (row) => WORK.reduce((sum, count) => sum + (row[count] ?? 0), 0);
/** One is added to each side, so that a count may be 0. */
const ratioOf = ({ now, before }, workOf) => (workOf(now) + 1) / (workOf(before) + 1);

function geometricMean(pairs, workOf) {
  return Math.exp(pairs.reduce((sum, pair) => sum + Math.log(ratioOf(pair, workOf)), 0) / pairs.length);
}

function totals(pairs, count) {
  const sides = [pairs.map(({ before }) => before), pairs.map(({ now }) => now)];
  return sides.map((rows) => total(rows, count));
}

/** As in the gauntlet's own test, a forced method may refuse a case, unless that is one of the regressions. */
function isWrong({ now, before }) {
  if (now.verdict !== 'refused') return now.verdict === 'missed' || now.verdict === 'crashed';
  if (now.family === 'regressions') return true;
  return Boolean(before) && hasAnswer(before) && !(now.family && now.name.endsWith('forced'));
}

function describeWrong({ now }) {
  const what = now.message ?? `${outcomeOf(now)} has the error ${now.error?.toExponential(1)} at rtol ${now.rtol}`;
  return [titleOf(now), what, now.label].filter(Boolean).join(': ');
}

function identicalBits(pairs) {
  const same = (fields) =>
    pairs.filter(({ now, before }) => fields.every((field) => (now[field] ?? null) === (before[field] ?? null)));
  const answers = new Set(same(['bits']));
  const wholly = same(['bits', 'errorEstimate', 'method', 'codes', 'steps', ...WORK]);
  const others = pairs.filter((pair) => !answers.has(pair)).map(({ now }) => now.name);
  const examples = others.length > 0 ? `; not in ${others.slice(0, 5).join('; ')}${others[5] ? '; …' : ''}` : '';
  return `identical bits in ${answers.size} of ${pairs.length}, with the same estimate and counts in ${wholly.length}${examples}`;
}

function overallWork(pairs) {
  const sums = WORK.map((count) => [count, ...totals(pairs, count)]).filter(([, before, now]) => before !== now);
  if (sums.length === 0) return 'the total work is unchanged';
  const mean = `geometric mean ${percent(geometricMean(pairs, allWork))}`;
  return `total work: ${[...sums.map((sum) => change(...sum)), mean].join(', ')}`;
}

/** Cases of the gauntlet that changed in the same way share a line. */
function changes(pairs) {
  const changed = pairs.filter(({ now, before }) => outcomeOf(now) !== outcomeOf(before));
  const text = ({ now, before }) => `${now.family ?? now.name}: ${outcomeOf(before)} → ${outcomeOf(now)}`;
  const groups = groupBy(changed, text).sort((a, b) => b[1].length - a[1].length);
  return groups.map(([line, [{ now }, ...rest]]) =>
    now.family ? `${line}, in ${now.name}${rest.length > 0 ? ` and ${rest.length} more` : ''}` : line,
  );
}

function movedAnswers(pairs) {
  return pairs.flatMap(({ now, before }) => {
    const distance = Math.hypot(...now.sketch.map((x, k) => x - before.sketch[k])) / Math.hypot(...before.sketch);
    return distance > ALLOWED_DISTANCE * now.rtol ? [`${now.name}: by about ${distance.toExponential(0)}`] : [];
  });
}

function describeWork({ now, before }) {
  const changed = WORK.filter((count) => (now[count] ?? 0) !== (before[count] ?? 0));
  return `${titleOf(now)}: ${changed.map((count) => change(count, before[count] ?? 0, now[count] ?? 0)).join(', ')}`;
}

function risesByEntry(pairs) {
  const hasRisen = ({ now, before }) => WORK.some((count) => now[count] > ALLOWED_RISE * (before[count] ?? 0));
  return pairs.filter(hasRisen).map(describeWork);
}

function risesByFamily(pairs) {
  return groupBy(pairs, ({ now }) => now.family).flatMap(([family, members]) => {
    const rises = WORK.flatMap((count) => {
      const [before, now] = totals(members, count);
      const mean = geometricMean(members, (row) => row[count] ?? 0);
      const hasRisen = now > ALLOWED_RISE * before || mean > ALLOWED_RISE;
      return hasRisen ? [`${change(count, before, now)}, geometric mean ${percent(mean)}`] : [];
    });
    return rises.length > 0 ? [`${family}, ${members.length} cases: ${rises.join('; ')}`] : [];
  });
}

function worstCases(pairs) {
  const risen = pairs.filter((pair) => ratioOf(pair, allWork) > ALLOWED_RISE);
  risen.sort((a, b) => ratioOf(b, allWork) - ratioOf(a, allWork));
  return risen.slice(0, WORST_CASES).map(describeWork);
}
