import { CsrBuilder } from './csr-builder.js';

type Point = readonly number[];

/** The unknowns of one field, component by component; x runs fastest. `extent` gives their number along each axis. */
class Field {
  readonly length: number;

  constructor(
    private readonly cells: number,
    private readonly isElectric: boolean,
    private readonly first: number,
  ) {
    this.length = 3 * cells * (cells - 1) * (isElectric ? cells - 1 : cells);
  }

  /** Points are in half cells. Undefined on a wall, where tangential e and normal h vanish. */
  indexOf(component: number, point: Point): number | undefined {
    if (point.some((x) => x <= 0 || x >= 2 * this.cells)) return undefined;
    const within = point.reduceRight((index, x, axis) => index * this.extent(component, axis) + ((x - 1) >> 1), 0);
    return this.first + (component * this.length) / 3 + within;
  }

  forEach(visit: (component: number, point: Point) => void): void {
    for (let component = 0; component < 3; component++) {
      const [xs, ys, zs] = [0, 1, 2].map((axis) => {
        const length = this.extent(component, axis);
        return Array.from({ length }, (_, k) => 2 * k + (length === this.cells ? 1 : 2));
      });
      for (const z of zs) for (const y of ys) for (const x of xs) visit(component, [x, y, z]);
    }
  }

  private extent(component: number, axis: number): number {
    return (axis === component) === this.isElectric ? this.cells : this.cells - 1;
  }
}

type Parameters = Record<'size' | 'conductivity' | 'permittivity' | 'permeability', number>;

/**
 * μh′ = −curl e, εe′ = curl h − σe on Yee's grid in the unit cube with conducting walls, as in Test 2 of Botchev (2016).
 * Where x ≤ ¾, σ is `conductivity` and μ = ε = 1. Beyond, σ is a hundredth of that, and μ and ε are the `permeability`
 * and the `permittivity`. The mass diag(μ, ε) is absent if it is I. v is a loop of e around the centre.
 */
export function maxwell3d({ size: m, conductivity, permittivity, permeability }: Parameters) {
  const h = new Field(m, false, 0);
  const e = new Field(m, true, h.length);
  const n = h.length + e.length;
  const builder = new CsrBuilder(n, 5 * n);
  const isBeyond = ([x]: Point): boolean => x > 1.5 * m;
  const addCurl = (field: Field, factor: number, component: number, point: Point): void => {
    for (const turn of [1, 2]) {
      for (const side of [-1, 1]) {
        const neighbour = point.map((x, axis) => (axis === (component + turn) % 3 ? x + side : x));
        const column = field.indexOf((component + 3 - turn) % 3, neighbour);
        if (column !== undefined) builder.add(column, factor * side * (turn === 1 ? m : -m));
      }
    }
  };
  h.forEach((component, point) => {
    addCurl(e, -1, component, point);
    builder.endRow();
  });
  const v = new Float64Array(n);
  const [centre, radius] = [2 * Math.floor(m / 2), 2 * Math.max(1, Math.round(m / 20))];
  e.forEach((component, point) => {
    const row = e.indexOf(component, point) as number;
    addCurl(h, 1, component, point);
    builder.add(row, isBeyond(point) ? -conductivity / 100 : -conductivity);
    builder.endRow();
    const [along, across] = [point[component] - centre, point[(component + 1) % 2] - centre];
    const isOnLoop = component < 2 && point[2] === centre && Math.abs(along) < radius && Math.abs(across) === radius;
    if (isOnLoop) v[row] = Math.sign(component === 0 ? -across : across);
  });
  if (permittivity === 1 && permeability === 1) return { A: builder.finish(), v };
  const mass = new CsrBuilder(n, n);
  const addMaterial = (field: Field, value: number): void =>
    field.forEach((component, point) => {
      mass.add(field.indexOf(component, point) as number, isBeyond(point) ? value : 1);
      mass.endRow();
    });
  addMaterial(h, permeability);
  addMaterial(e, permittivity);
  return { A: builder.finish(), v, mass: mass.finish() };
}
