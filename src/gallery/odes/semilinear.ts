// Equations of the form u′ = (a stencil)u + g(u).
import type { GeneralProblem, SemilinearProblem } from '../../calls/integrate/problem/problem.js';
import { Grid, type Stencil, stencilOf } from './grid.js';

export interface Model {
  /** y′ = rhs(t, y). */
  problem: GeneralProblem;
  /** The same equation as y′ = Ay + nonlinear(t, y), if its stiffness is linear. */
  split?: SemilinearProblem;
  /** The state holds the fields one after the other, each on this many points along x and y, with x running fastest. */
  shape: [fields: number, x: number, y: number];
  /** For the MHD models: div B in each cell, by central differences. */
  divergence?(y: Float64Array): Float64Array;
}

type Term = (u: Float64Array, g: Float64Array) => void;
type Flow = Record<'size' | 'speed', number>;
type Diffusion = Record<'size' | 'diffusivity', number>;

function modelOf(grid: Grid, stencil: Stencil, term: Term, end: number, ...starts: Parameters<Grid['sample']>): Model {
  const linear = grid.matrix(stencil, starts.length);
  const y0 = grid.sample(...starts);
  const rhs = (_: number, u: Float64Array, du: Float64Array): void => {
    term(u, du);
    grid.add(stencil, u, du);
  };
  return {
    problem: { y0, tspan: [0, end], rhs },
    split: { y0, tspan: [0, end], linear, nonlinear: (_, u, g) => term(u, g) },
    shape: [starts.length, grid.size, grid.rows],
  };
}

/** g = (a stencil)u² */
function ofSquare(grid: Grid, stencil: Stencil): Term {
  let square: Float64Array | undefined;
  return (u, g) => {
    square ??= new Float64Array(u.length);
    const w = square;
    for (let k = 0; k < u.length; k++) w[k] = u[k] * u[k];
    grid.add(stencil, w, g.fill(0));
  };
}

const withoutSplit = ({ problem, shape }: Model): Model => ({ problem, shape });

/** u_t = diffusivity·Δu + u − u³ on [−1, 1]², with no flux through the walls. */
export function allenCahn({ size, diffusivity }: Diffusion): Model {
  const reaction: Term = (u, g) => {
    for (let k = 0; k < u.length; k++) g[k] = u[k] - u[k] * u[k] * u[k];
  };
  const start = (x: number, y: number): number => 0.1 + 0.1 * Math.cos(4 * Math.PI * x) * Math.cos(4 * Math.PI * y);
  return modelOf(new Grid(size, 2, false), stencilOf(2 / size, diffusivity), reaction, 1, start);
}

/** u_t = 1 + u²v − 4u + diffusivity·Δu and v_t = 3u − u²v + diffusivity·Δv, with no flux through the walls. */
export function brusselator({ size, diffusivity }: Diffusion): Model {
  const reaction: Term = (y, g) => {
    for (let k = 0, n = y.length >> 1; k < n; k++) {
      const u = y[k];
      const conversion = u * u * y[n + k];
      g[k] = 1 + conversion - 4 * u;
      g[n + k] = 3 * u - conversion;
    }
  };
  const starts = [(_: number, y: number) => 2 + 0.25 * y, (x: number) => 1 + 0.8 * x];
  return modelOf(new Grid(size, 2, false), stencilOf(1 / size, diffusivity), reaction, 1, ...starts);
}

// The rest are the periodic problems of Deka and Einkemmer (2022). In two dimensions each term in x has a counterpart in y.

const sumOver = (dimensions: 1 | 2, f: (x: number) => number) => (x: number, y: number) =>
  dimensions === 1 ? f(x) : f(x) + f(y);

/** u_t = (speed/2)(u²)_x + u_xx */
export function burgers(dimensions: 1 | 2, { size, speed }: Flow): Model {
  const grid = new Grid(size, dimensions, true);
  const bump = sumOver(dimensions, (x) => 1 / (1 - (2 * x - 1) ** 2));
  const spike = sumOver(dimensions, (x) => (x - 0.9) ** 2 / (2 * 0.02 ** 2));
  const start = (x: number, y: number): number => 1 + Math.exp(1 - bump(x, y)) + Math.exp(-spike(x, y)) / 2;
  return modelOf(grid, stencilOf(1 / size, 1), ofSquare(grid, stencilOf(1 / size, 0, speed / 2)), 0.01, start);
}

/** u_t = ½(u²)_x */
export function inviscidBurgers(dimensions: 1 | 2, { size }: Record<'size', number>): Model {
  const grid = new Grid(size, dimensions, true);
  const flux = ofSquare(grid, stencilOf(1 / size, 0, 1 / 2));
  const ripple = sumOver(dimensions, (x) => Math.sin(2 * Math.PI * x) + Math.sin(8 * Math.PI * x + 0.3));
  const { problem, shape } = modelOf(grid, [0, 0, 0, 0], flux, 0.325, (x, y) => 2 + 0.01 * ripple(x, y));
  return { problem: { ...problem, rhs: (_, u, du) => flux(u, du) }, shape };
}

/** u_t = speed·u_x + (u²)_xx */
export function porousMedium(dimensions: 1 | 2, { size, speed }: Flow): Model {
  const grid = new Grid(size, dimensions, true);
  const steps = sumOver(dimensions, (x) => Number(x < 0.25) + Number(x > 0.6));
  const diffusion = ofSquare(grid, stencilOf(1 / size, 1));
  return withoutSplit(modelOf(grid, stencilOf(1 / size, 0, speed), diffusion, 0.01, (x, y) => 1 + steps(x, y)));
}

/** u_t = speed·u_x + u_xx + u(u − ½)(1 − u) */
export function advectionDiffusionReaction(dimensions: 1 | 2, { size, speed }: Flow): Model {
  const reaction: Term = (u, g) => {
    for (let k = 0; k < u.length; k++) g[k] = u[k] * (u[k] - 0.5) * (1 - u[k]);
  };
  const hill = sumOver(dimensions, (x) => 256 * (x - x * x) ** 2);
  const grid = new Grid(size, dimensions, true);
  return modelOf(grid, stencilOf(1 / size, 1, speed), reaction, 0.05, (x, y) => hill(x, y) + 0.3);
}
