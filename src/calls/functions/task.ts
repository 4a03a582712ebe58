// The contract between `funmv` and a method. The operator and the start vector are scaled to norms of about 1.

import type { Accuracy } from '../../control/accuracy/answer.js';
import type { Perturbation } from '../../control/accuracy/perturbation.js';
import type { Survey } from '../../control/spectrum/survey.js';
import type { Subject } from '../../control/spectrum/system.js';
import { abs, format, imag, mul, real, type Scalar } from '../../core/complex.js';
import { InputError } from '../../core/errors.js';
import type { Meter } from '../../core/meter.js';
import { safeExponent } from '../../core/numbers.js';
import { scaledOperator } from '../../linalg/operators/operator.js';
import { isHermitian, scaleSpectrum } from '../../linalg/operators/spectrum.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import type { Vector } from '../../runtime/index.js';
import type { System } from '../common/system.js';
import type { Dilated } from './catalogue.js';

export interface FunctionTask extends Subject {
  readonly survey: Survey;
  /** Complex if the operator is. It must stay unchanged. */
  readonly start: Vector;
  /** One for each time. */
  readonly functions: readonly Dilated[];
  readonly rtol: number;
  readonly perturbation: Perturbation;
  /** The truncation error that a result of this norm may have. */
  allowed(norm: number): number;
  /** Takes `functions[index]` of the operator times the start, and may overwrite the vector. */
  deliver(index: number, vector: Vector, accuracy: Accuracy): void;
}

export function unsuitable(method: string, need: string): InputError {
  return new InputError('UNSUITABLE_METHOD', `method '${method}' needs ${need}; use 'auto'`);
}

/** The error for an eigenvalue of the operator at which a function has no value. */
export function outsideDomain({ f, factor }: Dilated, z: Scalar, noise: number): InputError {
  const w = mul(factor, z);
  const short = (x: number): number => (Math.abs(x) <= noise * abs(factor) ? 0 : Number(x.toPrecision(3)));
  const near = `tA has an eigenvalue at about ${format(short(imag(w)) ? { re: short(real(w)), im: short(imag(w)) } : short(real(w)))}`;
  if (f.singularities === 'unknown' || f.singularities === 'none')
    return new InputError('SINGULAR', `${near}, where ${f.name} is not finite; shift A, or check f`);
  if (abs(z) <= noise) {
    const cause = `tA is singular to working precision, and ${f.name} is not defined at its eigenvalue 0`;
    return new InputError('SINGULAR', `${cause}; add a multiple of the identity to A`);
  }
  if (f.singularities === 'axis')
    return new InputError('BRANCH_CUT', `${near}, on the imaginary axis, where ${f.name} jumps; shift A`);
  const where = f.singularities === 'cut' ? 'on the negative real axis, the branch cut of' : 'at a pole of';
  return new InputError(
    'BRANCH_CUT',
    `tA has an eigenvalue ${where} ${f.name}, near ${short(real(w))} or beyond; check the sign of A and t, or shift A`,
  );
}

/** The system, scaled to a norm of about 1. */
export function subjectOf(system: System, csr: Csr | undefined, meter: Meter): Subject {
  const { operator, spectrum, resolvents, cache } = system;
  const unit = 2 ** -safeExponent(Math.log2(spectrum.norm || 1));
  return {
    operator: scaledOperator(operator, unit),
    unit,
    spectrum: scaleSpectrum(spectrum, unit),
    resolvents,
    isHermitian: isHermitian(resolvents),
    csr: resolvents.hasMass ? undefined : csr,
    cache,
    meter,
  };
}
