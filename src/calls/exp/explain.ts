// What `auto` would choose for exp(tA)v, and on what grounds, without solving.

import { UNPERTURBED } from '../../control/accuracy/perturbation.js';
import { Plan } from '../../control/planning/plan.js';
import { Meter } from '../../core/meter.js';
import type { Rectangle } from '../../linalg/operators/spectrum.js';
import { scoped } from '../../runtime/scope.js';
import { measureInput } from '../common/input.js';
import { type Matrix, withSource } from '../common/prepare.js';
import { withSystem } from '../common/system.js';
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
  const meter = new Meter(settings);
  const times = settings.times.filter((time) => time !== 0);
  const tolerance = { logRelative: Math.log(settings.rtol / 2), logAbsolute: Math.log(settings.atol) };
  return withSource(A, (source) =>
    withSystem(orderFor(source, settings, 1, meter).source, settings.mass, meter, (system) =>
      scoped((scope) => {
        const { size } = source;
        const { field, axis } = source.use(meter.countProduct, (_, spectrum) => spectrum);
        const symmetry = axis?.origin !== 0 ? 'general' : axis.direction === 1 ? 'hermitian' : 'skew-hermitian';
        if (times.length === 0 || system.spectrum.norm === 0) {
          return {
            size,
            symmetry,
            field,
            normOfTA: 0,
            method: 'krylov',
            reason: 'The answer needs no products.',
            forecasts: [],
          };
        }
        const ones = measureInput({ re: new Float64Array(size).fill(1) }, 'v');
        const call = { ...system, settings, meter, sources: [], sharing: 1 };
        const task = scaledTask(scope, call, [ones], { times, tolerance, perturbation: UNPERTURBED, record() {} });
        const evidence = gatherEvidence(task);
        const forecasts = forecastsFor(evidence);
        const { method, reason } = new Plan(expSteps(task, settings.method), meter);
        return { size, symmetry, field, normOfTA: evidence.reach, method, reason, forecasts };
      }),
    ),
  );
}
