// The gradient for the entries of an independent block depends on that block alone. So small blocks that are stiff or
// far from normal can have twice the precision, and need not set the steps for the large ones.
import { answerOf, partsOf } from '../../control/accuracy/answer.js';
import { judge, toleranceOf, type Verdict } from '../../control/accuracy/verdict.js';
import { logLength } from '../../core/numbers.js';
import type { OperatorSource } from '../../linalg/operators/source.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { picked } from '../../linalg/sparse/numbering.js';
import { scoped, Vector } from '../../runtime/index.js';
import { type Input, measureInput } from '../common/input.js';
import { withSystem } from '../common/system.js';
import type { Call } from '../exp/call.js';
import { splitOf } from '../exp/split.js';

/** Undefined unless A has both small and large blocks, and stores no zero between them. */
export function gradientByBlocks(
  csr: Csr,
  call: Call,
  starts: readonly Input[],
  ofPart: (source: OperatorSource, call: Call, starts: readonly Input[]) => Verdict,
): Verdict | undefined {
  const { settings, meter, isComplex } = call;
  const split = splitOf(call);
  const count = csr.re.length;
  if (split?.reduce((sum, { source }) => sum + (source.csr as Csr).re.length, 0) !== count) return undefined;
  const [re, im] = [new Float64Array(count), isComplex ? new Float64Array(count) : undefined];
  const verdicts = split.map(({ rows, source }) => {
    const data = starts.map(({ parts }) => measureInput(picked(parts, rows), 'v'));
    const own = { ...settings, atol: settings.atol / 2 };
    const verdict = withSystem(source, undefined, meter, (system) =>
      ofPart(source, { ...call, ...system, isComplex, settings: own }, data),
    );
    const found = partsOf(verdict.answer.y);
    let from = 0;
    for (const row of rows) {
      for (let k = csr.indptr[row]; k < csr.indptr[row + 1]; k++, from++) {
        re[k] = found.re[from];
        if (im && found.im) im[k] = found.im[from];
      }
    }
    return verdict;
  });
  const logError = logLength(verdicts.map((verdict) => verdict.logError));
  const errors = { logTruncation: -Infinity, logRounding: logError, logFloor: logError, isBound: false };
  const answer = scoped((scope) =>
    answerOf({ vector: Vector.from(scope, { re, im }), logScale: 0, ...errors }, 0, 0, isComplex),
  );
  return judge(toleranceOf(settings), answer, logError);
}
