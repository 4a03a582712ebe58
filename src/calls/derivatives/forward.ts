import type { Verdict } from '../../control/accuracy/verdict.js';
import type { Door } from '../common/door.js';
import type { Input } from '../common/input.js';
import { partialResult, report } from '../common/report.js';
import type { Call } from '../exp/call.js';
import { Column } from '../exp/column.js';
import type { Settings } from '../exp/options.js';
import type { ActionResult } from '../exp/result.js';
import { atTimeZero, wordingFor } from '../exp/run.js';

/** The y = exp(tA)v of a derivative, which is the partial result if the call is cut short. */
export class Forward {
  private column: Column | undefined;

  constructor(
    private readonly door: Door<Settings>,
    private readonly start: Input,
  ) {
    const reached = () => this.column?.reached ?? atTimeZero(start, door.isComplex);
    door.meter.partial = () => partialResult(door, wordingFor(door.settings), reached(), this.plan);
  }

  get plan(): Column['plan'] {
    return this.column?.plan;
  }

  columnFor(call: Call): Column {
    this.column = new Column(call, [this.start]);
    return this.column;
  }

  /** The report on y or on one of the derivatives. */
  report(verdict: Verdict): Omit<ActionResult<unknown>, 'y'> {
    const { settings } = this.door;
    return report(this.door, wordingFor(settings), [{ ...verdict, time: settings.times[0] }], this.plan);
  }
}
