// Resistive magnetohydrodynamics in 2.5 dimensions, with the two set-ups of Deka and Einkemmer (2022). The fields are
// ρ, ρv, B and E on m×m cells, and every derivative is a central difference, which keeps div B.
import { Grid } from './grid.js';
import type { Model } from './semilinear.js';

type Coefficients = Record<'size' | 'viscosity' | 'resistivity' | 'conductivity', number>;
type Triple = readonly [number, number, number];

interface SetUp {
  /** The domain is centred on 0, and periodic in x. */
  readonly lengths: readonly [number, number];
  readonly hasWalls: boolean;
  readonly end: number;
  start(x: number, y: number): { density: number; pressure: number; v: Triple; B: Triple };
}

const GAMMA = 5 / 3;
const FIELDS = 8;
/** Where v, B and E start among the numbers of a cell. The temperature follows them. */
const [V, B, E, T] = [1, 4, 7, 8];
const CELL = 9;

export function kelvinHelmholtz(coefficients: Coefficients): Model {
  return mhd(coefficients, {
    lengths: [2.5, 1],
    hasWalls: false,
    end: 2,
    start(x, y) {
      const ripple = Math.cos((4 * Math.PI * x) / 2.5) + Math.sin(3 * Math.PI * y);
      return { density: 1, pressure: 0.25, v: [0.5 * Math.tanh(y / 0.1) + 0.1 * ripple, 0, 0], B: [0.1, 0, 10] };
    },
  });
}

export function reconnection(coefficients: Coefficients): Model {
  const k = Math.PI / 12.8;
  return mhd(coefficients, {
    lengths: [25.6, 12.8],
    hasWalls: true,
    end: 100,
    start(x, y) {
      const density = 1.2 - Math.tanh(2 * y) ** 2;
      const Bx = Math.tanh(2 * y) - 0.1 * k * Math.cos(k * x) * Math.sin(k * y);
      return { density, pressure: density / 2, v: [0, 0, 0], B: [Bx, 0.1 * k * Math.sin(k * x) * Math.cos(k * y), 0] };
    },
  });
}

function mhd(coefficients: Coefficients, setUp: SetUp): Model {
  const m = coefficients.size;
  const plasma = new Plasma(coefficients, setUp);
  const y0 = new Float64Array(FIELDS * m * m);
  const squared = (vector: Triple): number => vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2;
  for (let k = 0; k < m * m; k++) {
    const [x, y] = [k % m, Math.floor(k / m)].map((i, axis) => ((i + 0.5) / m - 0.5) * setUp.lengths[axis]);
    const { density, pressure, v, B } = setUp.start(x, y);
    const energy = pressure / (GAMMA - 1) + (density * squared(v) + squared(B)) / 2;
    for (const [field, value] of [density, ...v.map((part) => density * part), ...B, energy].entries())
      y0[field * m * m + k] = value;
  }
  return {
    problem: { y0, tspan: [0, setUp.end], rhs: (_, y, dy) => plasma.slope(y, dy) },
    shape: [FIELDS, m, m],
    divergence: (y) => plasma.divergence(y),
  };
}

class Plasma {
  private readonly alongX: Grid;
  private readonly alongY: Grid;
  private readonly hasWalls: boolean;
  /** 1/2Δx and 1/2Δy */
  private readonly scales: number[];
  /** Both have two layers of ghost cells, and keep the numbers of a cell together. */
  private readonly cells: Float64Array;
  private readonly fluxes: Float64Array;
  /** From a cell to its neighbour along x and along y. */
  private readonly strides: number[];

  constructor(
    private readonly coefficients: Coefficients,
    { lengths, hasWalls }: SetUp,
  ) {
    const m = coefficients.size;
    this.alongX = new Grid(m, 2, true);
    this.alongY = new Grid(m, 2, !hasWalls);
    this.hasWalls = hasWalls;
    this.scales = lengths.map((length) => m / (2 * length));
    this.cells = new Float64Array(CELL * (m + 4) ** 2);
    this.fluxes = new Float64Array(this.cells.length);
    this.strides = [CELL, CELL * (m + 4)];
  }

  /** U_t = −∂ₓFₓ − ∂ᵧFᵧ */
  slope(y: Float64Array, dy: Float64Array): void {
    const { fluxes } = this;
    const m = this.coefficients.size;
    this.load(y);
    dy.fill(0);
    for (let axis = 0; axis < 2; axis++) {
      const [stride, scale] = [this.strides[axis], this.scales[axis]];
      this.findFluxes(axis);
      for (let j = 0; j < m; j++) {
        for (let field = 0; field < FIELDS; field++) {
          let at = this.placeOf(0, j) + field;
          for (let k = m * (field * m + j), end = k + m; k < end; k++, at += CELL)
            dy[k] -= scale * (fluxes[at + stride] - fluxes[at - stride]);
        }
      }
    }
  }

  divergence(y: Float64Array): Float64Array {
    const { cells, strides, scales } = this;
    const m = this.coefficients.size;
    this.load(y);
    return new Float64Array(m * m).map((_, k) => {
      const at = this.placeOf(k % m, Math.floor(k / m)) + B;
      const along = (axis: number): number => cells[at + axis + strides[axis]] - cells[at + axis - strides[axis]];
      return scales[0] * along(0) + scales[1] * along(1);
    });
  }

  private placeOf(i: number, j: number): number {
    return CELL * (i + 2) + this.strides[1] * (j + 2);
  }

  /** Writes ρ, v, B, E and T = P/ρ. A wall mirrors the cells, and negates the y parts of v and B. */
  private load(y: Float64Array): void {
    const { cells } = this;
    const m = this.coefficients.size;
    const n = m * m;
    for (let j = -2, at = 0; j < m + 2; j++) {
      const isGhost = j < 0 || j >= m;
      const sign = this.hasWalls && isGhost ? -1 : 1;
      const row = m * this.alongY.wrap(j);
      for (let i = -2; i < m + 2; i++, at += CELL) {
        const k = row + (i >= 0 && i < m ? i : this.alongX.wrap(i));
        const volume = 1 / y[k];
        let twiceOrdered = 0;
        for (let part = 0; part < 3; part++) {
          const momentum = y[(V + part) * n + k];
          const field = y[(B + part) * n + k];
          twiceOrdered += momentum * momentum * volume + field * field;
          cells[at + V + part] = (part === 1 ? sign : 1) * momentum * volume;
          cells[at + B + part] = (part === 1 ? sign : 1) * field;
        }
        cells[at] = y[k];
        cells[at + E] = y[E * n + k];
        cells[at + T] = (GAMMA - 1) * (y[E * n + k] - twiceOrdered / 2) * volume;
      }
    }
  }

  /** The fluxes along one axis, in the cells and their neighbours on it. Parts are named a, along it, b and z. */
  private findFluxes(a: number): void {
    const { cells: c, fluxes: F } = this;
    const { size: m, viscosity, resistivity, conductivity } = this.coefficients;
    const b = 1 - a;
    const [da, db, ha, hb] = [this.strides[a], this.strides[b], this.scales[a], this.scales[b]];
    const conduction = (viscosity * conductivity * GAMMA) / (GAMMA - 1);
    for (let j = -a; j < m + a; j++) {
      for (let at = this.placeOf(-b, j), end = this.placeOf(m + b, j); at < end; at += CELL) {
        const v = at + V;
        const f = at + B;
        const va = c[v + a];
        const vb = c[v + b];
        const vz = c[v + 2];
        const Ba = c[f + a];
        const Bb = c[f + b];
        const Bz = c[f + 2];
        const stretch = ha * (c[v + a + da] - c[v + a - da]);
        const stressA = viscosity * ((4 / 3) * stretch - (2 / 3) * hb * (c[v + b + db] - c[v + b - db]));
        const stressB = viscosity * (ha * (c[v + b + da] - c[v + b - da]) + hb * (c[v + a + db] - c[v + a - db]));
        const stressZ = viscosity * ha * (c[v + 2 + da] - c[v + 2 - da]);
        const currentB = resistivity * (ha * (c[f + b + da] - c[f + b - da]) - hb * (c[f + a + db] - c[f + a - db]));
        const currentZ = resistivity * ha * (c[f + 2 + da] - c[f + 2 - da]);
        const pressure = c[at] * c[at + T] + (Ba * Ba + Bb * Bb + Bz * Bz) / 2;
        const flow = c[at] * va;
        F[at] = flow;
        F[v + a] = flow * va + pressure - Ba * Ba - stressA;
        F[v + b] = flow * vb - Ba * Bb - stressB;
        F[v + 2] = flow * vz - Ba * Bz - stressZ;
        F[f + a] = 0;
        F[f + b] = va * Bb - Ba * vb - currentB;
        F[f + 2] = va * Bz - Ba * vz - currentZ;
        F[at + E] =
          (c[at + E] + pressure) * va -
          Ba * (Ba * va + Bb * vb + Bz * vz) -
          (stressA * va + stressB * vb + stressZ * vz) -
          conduction * ha * (c[at + T + da] - c[at + T - da]) -
          (Bb * currentB + Bz * currentZ);
      }
    }
  }
}
