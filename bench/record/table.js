/** The committed record: a line for each entry, but for the gauntlet a line of totals for each kind and method. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const FILE = new URL('record.tsv', import.meta.url);

/** The counts that cost time. Steps only divide the same work differently, so they are recorded but not judged. */
export const WORK = ['products', 'solves', 'factorizations', 'evaluations', 'jacobians'];
const COUNTS = [...WORK, 'steps', 'rejected'];
const COLUMNS = ['group', 'name', 'method', 'codes', 'verdict', ...COUNTS];

export const hasAnswer = ({ verdict }) => verdict !== 'refused' && verdict !== 'crashed';
export const total = (rows, count) => rows.reduce((sum, row) => sum + (row[count] ?? 0), 0);

/** Pairs of a key and the items that have it, sorted by key. */
export function groupBy(items, keyOf) {
  const keys = [...new Set(items.map(keyOf))].sort();
  return keys.map((key) => [key, items.filter((item) => keyOf(item) === key)]);
}

/** Such as 'met 40, warned 2'. */
export function tally(rows, field) {
  const having = rows.filter((row) => row[field]);
  const groups = groupBy(having, (row) => row[field]);
  return groups.map(([value, group]) => `${value} ${group.length}`).join(', ');
}

/** The totals leave out refused calls, which would add only their limit on products. */
export function summarize(rows) {
  const cases = rows.filter(({ family }) => family);
  const totals = groupBy(cases, ({ family }) => family).map(([name, members]) => ({
    group: members[0].group,
    name,
    ...Object.fromEntries(['method', 'codes', 'verdict'].map((field) => [field, tally(members, field)])),
    ...Object.fromEntries(COUNTS.map((count) => [count, total(members.filter(hasAnswer), count)])),
  }));
  return [...rows.filter(({ family }) => !family), ...totals];
}

export function writeRecord(rows) {
  const lines = rows.map((row) => COLUMNS.map((column) => row[column] || (COUNTS.includes(column) ? 0 : '-')));
  writeFileSync(FILE, [COLUMNS, ...lines].map((cells) => `${cells.join('\t')}\n`).join(''));
}

export function readRecord() {
  if (!existsSync(FILE)) return [];
  const [header, ...lines] = readFileSync(FILE, 'utf8').trim().split(/\r?\n/);
  const columns = header.split('\t');
  const parse = (cell, k) => [columns[k], COUNTS.includes(columns[k]) ? Number(cell) : cell === '-' ? '' : cell];
  return lines.map((line) => Object.fromEntries(line.split('\t').map(parse)));
}
