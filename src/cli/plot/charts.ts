// The figures of --plot. Each has a bounded size, however large the result.
import { type Column, lengthOf } from '../../io/entries.js';
import type { Csr } from '../../linalg/sparse/csr.js';
import { type Frame, figure, fractionOf, type Range, rangeOf, shortNumber, WIDTH } from './frame.js';

/** Okabe and Ito's colours, which stay distinct to the colour-blind. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000', '#999999'];
/** The most cells along a side of a map. */
const CELLS = 128;
/** Up to this many points, each is marked. */
const FEW = 40;

export interface Curves {
  readonly title: string;
  readonly columns: readonly Column[];
  readonly labels: readonly string[];
  /** The time of each entry. By default the entries are counted. */
  readonly times?: readonly number[];
}

/** A curve for each column, or for an even choice of them. A complex one shows its modulus. */
export function curveChart({ title, columns, labels, times }: Curves): string {
  const count = Math.min(columns.length, COLOURS.length);
  const chosen = Array.from({ length: count }, (_, k) =>
    Math.round((k * (columns.length - 1)) / Math.max(1, count - 1)),
  );
  const curves = chosen.map((j) => modulusIfComplex(columns[j]));
  const places = times ?? Float64Array.from({ length: lengthOf(columns[0]) }, (_, i) => i + 1);
  const axes = {
    title: count < columns.length ? `${title} (${count} of ${columns.length} curves)` : title,
    x: padded(rangeOf([places])),
    y: padded(rangeOf(curves)),
    xLabel: times ? 't' : 'entry',
    yLabel: 're' in columns[0] ? '|y|' : 'y',
  };
  return figure(axes, (frame) => {
    const lines = curves.map((values, k) => {
      const points = extremes(values).map((i) => `${frame.x(places[i])},${frame.y(values[i])}`);
      const line = `<polyline fill="none" stroke="${COLOURS[k]}" stroke-width="1.5" stroke-linejoin="round" points="${points.join(' ')}"/>`;
      return values.length > FEW ? line : line + dots(frame, places, values, COLOURS[k]);
    });
    return [...lines, frame.legend(chosen.map((j, k) => ({ mark: COLOURS[k], label: labels[j] })))].join('\n');
  });
}

/** Eigenvalues in the complex plane. */
export function spectrumChart(title: string, values: Column): string {
  const { re, im } = 're' in values ? values : { re: values, im: new Float64Array(values.length) };
  const axes = { title, x: padded(rangeOf([re])), y: padded(rangeOf([im])), xLabel: 'Re λ', yLabel: 'Im λ' };
  return figure(axes, (frame) => dots(frame, re, im, COLOURS[0]));
}

/** A field on a grid, with x running fastest. */
export function fieldChart(title: string, values: Float64Array, nx: number, ny: number): string {
  const range = rangeOf([values.subarray(0, nx * ny)]);
  const [across, up] = [Math.min(nx, CELLS), Math.min(ny, CELLS)];
  return figure({ title, x: [0, nx], y: [0, ny], xLabel: 'x index', yLabel: 'y index', isSquare: true }, (frame) => {
    const cells = Array.from({ length: across * up }, (_, k) => {
      const [x, y] = [((k % across) * nx) / across, (Math.floor(k / across) * ny) / up];
      const value = values[Math.floor(y) * nx + Math.floor(x)];
      return cell(frame, [x, x + nx / across], [y, y + ny / up], shade(fractionOf(value, range)));
    });
    const scale = [1, 0.75, 0.5, 0.25, 0].map((s) => ({
      mark: shade(s),
      label: shortNumber(range[0] * (1 - s) + range[1] * s),
    }));
    return `<g shape-rendering="crispEdges">\n${cells.join('\n')}\n</g>\n${frame.legend(scale)}`;
  });
}

/** Where a matrix has entries. */
export function patternChart(title: string, { shape, indptr, indices }: Csr): string {
  const [rows, columns] = shape.map((side) => Math.max(side, 1));
  const [height, width] = [rows / Math.min(rows, CELLS), columns / Math.min(columns, CELLS)];
  const filled = new Uint8Array(CELLS * CELLS);
  for (let row = 0; row < shape[0]; row++) {
    const start = CELLS * Math.floor(row / height);
    for (let k = indptr[row]; k < indptr[row + 1]; k++) filled[start + Math.floor(indices[k] / width)] = 1;
  }
  return figure({ title, x: [0, columns], y: [rows, 0], xLabel: 'column', yLabel: 'row', isSquare: true }, (frame) => {
    const cells = [...filled.keys()]
      .filter((k) => filled[k])
      .map((k) => {
        const [x, y] = [(k % CELLS) * width, Math.floor(k / CELLS) * height];
        return cell(frame, [x, x + width], [y, y + height], COLOURS[0]);
      });
    return `<g shape-rendering="crispEdges">\n${cells.join('\n')}\n</g>`;
  });
}

function modulusIfComplex(column: Column): Float64Array {
  return 're' in column ? column.re.map((re, i) => Math.hypot(re, column.im[i])) : column;
}

function padded([low, high]: Range): Range {
  const margin = high / 25 - low / 25;
  return [Math.max(low - margin, -Number.MAX_VALUE), Math.min(high + margin, Number.MAX_VALUE)];
}

/** The places of the least and the greatest value behind each pixel, so that no spike is lost. */
function extremes(values: Float64Array): number[] {
  const stride = Math.ceil(values.length / WIDTH);
  const kept: number[] = [];
  for (let start = 0; start < values.length; start += stride) {
    let [least, most] = [start, start];
    for (let i = start; i < Math.min(start + stride, values.length); i++) {
      if (values[i] < values[least]) least = i;
      if (values[i] > values[most]) most = i;
    }
    kept.push(...new Set([Math.min(least, most), Math.max(least, most)]));
  }
  return kept;
}

function dots(frame: Frame, x: ArrayLike<number>, y: ArrayLike<number>, colour: string): string {
  return Array.from(x, (at, i) => `<circle cx="${frame.x(at)}" cy="${frame.y(y[i])}" r="3" fill="${colour}"/>`).join(
    '',
  );
}

function cell(frame: Frame, x: Range, y: Range, colour: string): string {
  return `<path d="M${frame.x(x[0])} ${frame.y(y[0])}H${frame.x(x[1])}V${frame.y(y[1])}H${frame.x(x[0])}z" fill="${colour}"/>`;
}

/** From dark violet through green to yellow, with the lightness rising throughout. */
function shade(fraction: number): string {
  const stops = [
    [68, 1, 84],
    [33, 145, 140],
    [253, 231, 37],
  ];
  const half = fraction < 0.5 ? 0 : 1;
  const channels = stops[half].map((from, k) => Math.round(from + (2 * fraction - half) * (stops[half + 1][k] - from)));
  return `rgb(${channels.join()})`;
}
