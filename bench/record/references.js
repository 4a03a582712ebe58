/** The gauntlet's cases, with their reference answers kept on disk: one file for each case. */
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { gauntletCase, referenceOrNothing } from '../../test/gauntlet/cases.ts';
import { hashOf } from './fingerprint.js';

const FOLDER = process.env.PHIKIT_REFERENCES ?? 'build/record/references';

/**
 * A case may draw several problems before it keeps one, and its file holds the outcome of each draw. They are found by
 * a hash of the problem, so a change to the generator cannot bring back a stale answer.
 */
export function cachedCase(index) {
  const file = join(FOLDER, `${index}.bin`);
  const answers = existsSync(file) ? deserialize(readFileSync(file)) : new Map();
  const sizeOnDisk = answers.size;
  const problem = gauntletCase(index, (A, b, t) => {
    const key = hashOf([A.toCsr(), b, t]);
    if (!answers.has(key)) answers.set(key, referenceOrNothing(A, b, t));
    return answers.get(key);
  });
  if (answers.size > sizeOnDisk) {
    // Renamed into place, so that several runs can share the folder.
    const draft = `${file}.${process.pid}`;
    mkdirSync(FOLDER, { recursive: true });
    writeFileSync(draft, serialize(answers));
    renameSync(draft, file);
  }
  return problem;
}
