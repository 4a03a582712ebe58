// The folder of results: ID.json for each job, whole or absent. Its first bytes say what it was computed from.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { fileAccessError } from '../failure.js';
import { writeOutput } from '../output.js';
import { jsonParts, type Report } from '../report.js';

/** Raised whenever a stored result changes its meaning. */
const FORMAT = 1;
/** Milliseconds. A temporary file that has been untouched for so long was left by a run that was killed. */
const ABANDONED = 60_000;

export class Results {
  constructor(
    private readonly directory: string,
    private readonly version: string,
  ) {
    try {
      fs.mkdirSync(directory, { recursive: true });
      fs.accessSync(directory, fs.constants.W_OK);
      for (const name of fs.readdirSync(directory).filter((name) => /^\.phikit-[\da-f-]{36}\.tmp$/.test(name))) {
        const touched = fs.statSync(join(directory, name), { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
        if (Date.now() - touched > ABANDONED) fs.rmSync(join(directory, name), { force: true });
      }
    } catch (error) {
      throw fileAccessError('write', directory, error);
    }
  }

  /** Whether the result for these inputs is there. One for others is removed, lest it outlast a job that fails. */
  check(id: string, inputs: string | undefined): boolean {
    const path = this.pathOf(id);
    const expected = JSON.stringify(this.stamp(inputs)).slice(0, -1);
    const ends = readEnds(path, expected.length);
    if (!ends) return false;
    if (inputs !== undefined && ends.head === expected && ends.tail === '}\n') return true;
    if (!/^\{"format":\d+,"phikit":/.test(ends.head)) {
      throw fileAccessError('write', path, new Error('it is not a result of a batch; move it, or change the id'));
    }
    fs.rmSync(path);
    return false;
  }

  save(id: string, inputs: string, { y, ...facts }: Pick<Report, 'y'>): void {
    writeOutput(this.pathOf(id), jsonParts({ ...this.stamp(inputs), ...facts }, y));
  }

  private stamp(inputs = ''): object {
    return { format: FORMAT, phikit: this.version, inputs };
  }

  private pathOf(id: string): string {
    return join(this.directory, `${id}.json`);
  }
}

/** Undefined if the file is absent or empty. */
function readEnds(path: string, length: number): { head: string; tail: string } | undefined {
  let descriptor: number | undefined;
  try {
    const size = fs.statSync(path, { throwIfNoEntry: false })?.size;
    if (!size) return undefined;
    descriptor = fs.openSync(path, 'r');
    const [head, tail] = [Buffer.alloc(length), Buffer.alloc(2)];
    fs.readSync(descriptor, head, 0, length, 0);
    fs.readSync(descriptor, tail, 0, 2, Math.max(0, size - 2));
    return { head: head.toString(), tail: tail.toString() };
  } catch (error) {
    throw fileAccessError('read', path, error);
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}
