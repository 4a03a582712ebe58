// Calls the user's functions on states, and turns what goes wrong in them into what the driver can act on.
import { InputError } from '../../../core/errors.js';
import { findNotFinite, type Parts } from '../../../core/read.js';
import type { ComplexArray } from '../../../core/values.js';
import { otherWayOut } from '../../../linalg/operators/matrix-free.js';
import { normOf, type Vector } from '../../../runtime/index.js';
import { StepFailure } from '../phi/engine.js';
import type { UserFunction } from './problem.js';

/** Carries what a callback threw. */
export class CallbackFailure extends Error {}

/** As with operators, a callback gets ordinary arrays, so that it cannot reach the library's memory. */
export class Caller {
  private readonly arrays: ComplexArray[] = [];

  constructor(
    private readonly size: number,
    private readonly isComplex: boolean,
  ) {}

  /** What `call(t, …inputs)` returns. */
  ask(name: string, call: UserFunction, t: number, inputs: readonly Vector[], ...more: unknown[]): unknown {
    const copies = inputs.map((input, k) => {
      const [from, to] = [input.view(), this.arraysAt(k)];
      to.re.set(from.re);
      if (from.im) to.im.set(from.im);
      return this.isComplex ? { ...to } : to.re;
    });
    try {
      return call(t, ...copies, ...more);
    } catch (cause) {
      const reason = cause instanceof Error ? cause.message : String(cause);
      throw new CallbackFailure(`${name} threw at t = ${t}: ${reason}`, { cause });
    }
  }

  /** Lets `call(t, …inputs, out)` write a vector. */
  fill(name: string, call: UserFunction, t: number, inputs: readonly Vector[], out: Vector): Vector {
    const { re, im } = this.arraysAt(inputs.length);
    const y = { re: re.fill(0), im: im.fill(0) };
    const fault = otherWayOut(this.ask(name, call, t, inputs, this.isComplex ? y : re), y, re, im, this.size);
    const duty = 'must write into its last argument before it returns';
    if (fault) throw new InputError('INVALID_OPERATOR', `${name} ${duty}, but it ${fault}`);
    const parts: Parts = this.isComplex ? y : { re };
    if (Number.isFinite(normOf(out.write(parts)))) return out;
    const found = findNotFinite(parts, 'entry') ?? 'norm overflows';
    throw new StepFailure('NOT_FINITE', `${name} at t = ${t} gave a result whose ${found}`);
  }

  private arraysAt(k: number): ComplexArray {
    this.arrays[k] ??= { re: new Float64Array(this.size), im: new Float64Array(this.isComplex ? this.size : 0) };
    return this.arrays[k];
  }
}
