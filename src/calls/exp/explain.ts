// What `auto` would choose for exp(tA)v, and on what grounds, without solving.

import { UNPERTURBED } from '../../control/accuracy/perturbation.js';
import { toleranceOf } from '../../control/accuracy/verdict.js';
import { Plan } from '../../control/planning/plan.js';
import type { Rectangle } from '../../linalg/operators/spectrum.js';
import { scoped } from '../../runtime/index.js';
import { throughDoor } from '../common/door.js';
import { measureInput } from '../common/input.js';
import { type Matrix, symmetryOf } from '../common/prepare.js';
import { NO_PRODUCTS } from '../common/report.js';
import type { Call } from './call.js';
import { type Forecast, gatherEvidence } from './forecast/evidence.js';
import { forecastsFor } from './forecast/forecasts.js';
import { type ActionOptions, PHIMV_OPTIONS, readActionOptions } from './options.js';
import { expSteps } from './plan.js';
import { scaledTask } from './scaling.js';
import { orderFor } from './unknown-order.js';

export interface Explanation {
  readonly size: number;
  readonly symmetry: string;
  /** Holds the field of values of A. */
  readonly field: Rectangle;
  readonly normOfTA: number;
  readonly method: string;
  readonly reason: string;
  readonly forecasts: readonly Forecast[];
}

export function explain(A: Matrix, options: ActionOptions): Explanation {
  const settings = readActionOptions(options, PHIMV_OPTIONS, 'explain');
  const times = settings.times.filter((time) => time !== 0);
  const tolerance = toleranceOf({ ...settings, rtol: settings.rtol / 2 });
  return throughDoor(A, { ...settings, takesSingularMass: true }, (door) => {
    const { source, meter } = door;
    const { size } = source;
    const explained = (call: Call): Explanation => {
      const { field, axis } = source.use(meter.countProduct, (_, spectrum) => spectrum);
      const facts = { size, symmetry: symmetryOf(axis), field };
      if (times.length === 0 || call.spectrum.norm === 0)
        return { ...facts, normOfTA: 0, method: 'krylov', reason: NO_PRODUCTS, forecasts: [] };
      return scoped((scope) => {
        const ones = measureInput({ re: new Float64Array(call.operator.size).fill(1) }, 'v');
        const task = scaledTask(scope, call, [ones], { times, tolerance, perturbation: UNPERTURBED, record() {} });
        const evidence = gatherEvidence(task);
        const forecasts = forecastsFor(evidence);
        const { method, reason } = new Plan(expSteps(task, settings.method), meter);
        return { ...facts, normOfTA: evidence.reach, method, reason, forecasts };
      });
    };
    return door.withCall(explained, orderFor(source, settings, 1, meter).source);
  });
}
