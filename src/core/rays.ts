// Complex times, grouped by their direction from 0.

import { abs, div, imag, real, type Scalar } from './complex.js';
import { UNIT_ROUNDOFF } from './numbers.js';

/** The times that lie in one direction from 0, nearest first. One march along it passes them all. */
export interface Ray {
  readonly direction: Scalar;
  readonly stops: { readonly distance: number; readonly index: number }[];
}

export function lengthOf({ stops }: Ray): number {
  return stops[stops.length - 1].distance;
}

export function raysOf(times: readonly Scalar[]): Ray[] {
  const rays: Ray[] = [];
  times.forEach((time, index) => {
    const distance = abs(time);
    const direction = div(time, distance);
    const isAlong = (ray: Ray): boolean =>
      Math.hypot(real(ray.direction) - real(direction), imag(ray.direction) - imag(direction)) <= 4 * UNIT_ROUNDOFF;
    const ray = rays.find(isAlong);
    if (ray) ray.stops.push({ distance, index });
    else rays.push({ direction, stops: [{ distance, index }] });
  });
  for (const { stops } of rays) stops.sort((a, b) => a.distance - b.distance);
  return rays;
}

export function longestTime(times: readonly Scalar[]): number {
  return times.reduce<number>((longest, time) => Math.max(longest, abs(time)), 0);
}
