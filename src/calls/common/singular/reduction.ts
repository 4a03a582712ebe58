// M u′ = Au + b(t) with a singular M of index 1, as an ordinary equation x′ = Lx + w(t) in as many unknowns as M has rank.
//
// With a regular M̂ of that order in the rows R and the columns C of M, let x = M̂⁻¹(Mu)_R. If M has only zeros outside
// the columns C, that is just the part of u which has mass. Then u and x′ follow from x and b by one sparse solve:
//
//   Au − M_C x′ = −b,   M_R u = M̂x.
//
// No derivative of b enters, and no error can leave the constraints, since x has none.
import { spectralRadius } from '../../../control/spectrum/power-method.js';
import { InputError } from '../../../core/errors.js';
import type { Meter } from '../../../core/meter.js';
import { UNIT_ROUNDOFF } from '../../../core/numbers.js';
import { inverseOperator, type LinearOperator } from '../../../linalg/operators/operator.js';
import type { OperatorSource } from '../../../linalg/operators/source.js';
import { matrixRecord, type ResidentCsr, uploadCsr } from '../../../linalg/sparse/csr.js';
import { range, Selection } from '../../../linalg/sparse/selection.js';
import { addMultiple, combine, normOf, type Scope, scoped, Vector } from '../../../runtime/index.js';
import { kernels } from '../../../runtime/instance.js';
import type { Member } from '../../../solvers/contract.js';
import { Pencil } from '../../../solvers/pencil.js';
import { findResidual } from '../../../solvers/refinement.js';
import { WORST_SOLVE, withMember } from '../second-matrix.js';
import type { Blocks, StoredMember } from './blocks.js';

/** The unknowns u, and the rate x′. */
export interface Motion {
  readonly state: Vector;
  readonly rate: Vector;
}

/**
 * Goals for a solve with the bordered matrix. A plain solve has errors of the size of A in every entry of Lx, also where
 * a stiff link cancels, and every checking run would repeat them. So all but estimates are refined while that gains.
 */
const [ROUGH, REFINED] = [1e-3, 0];
/** A backward stable solver leaves residuals of up to so many roundings of a row's terms. */
const ROUNDINGS = 256;

export class Reduction {
  readonly isComplex: boolean;
  /** The largest relative error that a refined solve has reported. */
  roundoff = UNIT_ROUNDOFF;
  private readonly rows: Selection;
  private readonly columns: Selection;
  private readonly algebraic: Selection;
  /** Where the parts of the bordered system lie. */
  private readonly places: Record<'equations' | 'charges' | 'state' | 'rate', Selection>;
  private residentMass: ResidentCsr | undefined;

  /** `mass` is M̂. It is valid as long as the scope. */
  constructor(
    private readonly scope: Scope,
    private readonly blocks: Blocks,
    private readonly members: { A: StoredMember; M: StoredMember },
    readonly mass: Member,
    private readonly inverseMass: LinearOperator,
    private readonly meter: Meter,
  ) {
    const { size, pivots } = blocks;
    const order = size + pivots.rows.length;
    this.isComplex = members.A.operator.isComplex || members.M.operator.isComplex;
    const [rows, columns, algebraic] = [pivots.rows, pivots.columns, blocks.algebraic].map(
      (indices) => new Selection(scope, indices, size),
    );
    [this.rows, this.columns, this.algebraic] = [rows, columns, algebraic];
    const [equations, charges, state, rate] = [
      blocks.equations,
      pivots.columns,
      range(0, size),
      range(size, order),
    ].map((indices) => new Selection(scope, indices, order));
    this.places = { equations, charges, state, rate };
  }

  /** Throws unless the index is 1. */
  checkIndex(): void {
    scoped((scope) => this.forced(scope, new Vector(scope, this.blocks.size, this.isComplex).randomize(4)));
  }

  /** A u with this x, which need not meet the constraints. */
  embed(scope: Scope, x: Vector): Vector {
    return this.columns.spread(scope, x, this.isComplex || x.isComplex);
  }

  /** The x of u. */
  restrict(scope: Scope, u: Vector): Vector {
    const { M } = this.members;
    const whole = u.copy(scope, this.isComplex || u.isComplex);
    const x = this.columns.pick(scope, whole);
    const [rest, image] = [this.embed(scope, x), whole.sibling(scope)];
    addMultiple(rest, -1, whole).run();
    if (normOf(image, M.operator.apply(image, 1, rest)) === 0) return x;
    // The terms of Mu cancel if the unknowns that it joins are nearly equal.
    this.residentMass ??= uploadCsr(this.scope, M.csr);
    findResidual(
      { A: this.residentMass, M: undefined },
      { m: 0, a: 1 },
      image,
      whole.sibling(scope),
      whole,
      rest.clear(),
    );
    return this.divided(scope, image);
  }

  /** The u of x that meets the constraints, if there is no forcing. */
  lift(scope: Scope, x: Vector, goal = REFINED): Vector {
    return this.blocks.isExplicit ? this.embed(scope, x) : this.unforced(scope, x, goal).state;
  }

  /** That u, and Lx. */
  unforced(scope: Scope, x: Vector, goal = REFINED): Motion {
    const charge = x.sibling(scope, this.isComplex || x.isComplex);
    this.mass.operator.apply(charge, this.blocks.scales.M, x).run();
    return this.motion(scope, this.places.charges.spread(scope, charge), goal);
  }

  /** What a forcing b adds to u at once, and to x′. */
  forced(scope: Scope, b: Vector, goal = REFINED): Motion {
    const right = b.copy(scope, this.isComplex || b.isComplex);
    if (this.blocks.isExplicit && normOf(this.algebraic.pick(scope, b)) === 0)
      return { rate: this.divided(scope, right), state: right.clear() };
    combine(right, [[-this.blocks.scales.A, right]]);
    return this.motion(scope, this.places.equations.spread(scope, right), goal);
  }

  /** Whether u meets the constraints as well as a backward stable solver would make it. */
  holdsToRounding(u: Vector, b: Vector): boolean {
    const { A, M } = this.members;
    return scoped((scope) => {
      const [force, residual] = [1, 2].map(() => u.sibling(scope, this.isComplex || u.isComplex || b.isComplex));
      A.operator.apply(force, 1, u, [[1, b]]).run();
      M.operator.apply(residual, -1, this.embed(scope, this.divided(scope, force)), [[1, force]]).run();
      const sizes = u.sibling(scope, false).clear();
      kernels().addModuli(matrixRecord(scope, uploadCsr(scope, A.csr)), 1, u.re, u.im, sizes.re);
      kernels().addEntryModuli(b.length, 1, b.re, b.im, sizes.re);
      kernels().shrinkEntries(u.length, residual.re, residual.im, ROUNDINGS * UNIT_ROUNDOFF, sizes.re, u.re, u.im);
      return normOf(this.algebraic.pick(scope, residual)) === 0;
    });
  }

  /**
   * A little more than the 2-norm of `lift`, by the power method. Its adjoint takes u to M̂ᴴ times the charges of K⁻ᴴu,
   * which for a Hermitian pencil are the rate of the forcing u.
   */
  findGain(isHermitian: boolean): number {
    const { blocks, places, mass, meter } = this;
    const adjoints = isHermitian ? [] : ([blocks.bordered, blocks.mass].map((B) => B.adjoint()) as OperatorSource[]);
    const normal = inverseOperator(mass.operator, this.isComplex, (image, x) =>
      scoped((scope) => {
        const u = this.lift(scope, x, ROUGH);
        if (isHermitian) return void mass.operator.apply(image, 1, this.forced(scope, u, ROUGH).rate).run();
        const charges = places.charges.pick(
          scope,
          this.solve(scope, adjoints[0], places.state.spread(scope, u), ROUGH),
        );
        withMember(adjoints[1], meter, ({ operator }) => operator.apply(image, blocks.scales.M, charges).run());
      }),
    );
    try {
      return Math.sqrt(spectralRadius(normal)) || 1;
    } finally {
      for (const source of adjoints) source.release();
    }
  }

  /** M̂⁻¹b_R */
  private divided(scope: Scope, b: Vector): Vector {
    const x = this.rows.pick(scope, b);
    this.inverseMass.apply(x, 1, x).run();
    return x;
  }

  private motion(scope: Scope, right: Vector, goal: number): Motion {
    const { bordered, scales } = this.blocks;
    const solution = this.solve(scope, bordered, right, goal);
    const rate = this.places.rate.pick(scope, solution);
    return { state: this.places.state.pick(scope, solution), rate: combine(rate, [[scales.M / scales.A, rate]]) };
  }

  /** These solves are part of a product, and are not counted. */
  private solve(scope: Scope, K: OperatorSource, right: Vector, goal: number): Vector {
    const solution = right.sibling(scope);
    const error = withMember(K, this.meter, (member) =>
      new Pencil(member, undefined, K.cache, this.meter.silent()).use({ m: 0, a: -1 }, 'auto', (resolvent) =>
        resolvent?.apply(solution, right, goal),
      ),
    );
    if (error === undefined || (goal === REFINED && !(error <= WORST_SOLVE))) throw higherIndex();
    if (goal === REFINED) this.roundoff = Math.max(this.roundoff, error);
    return solution;
  }
}

function higherIndex(): InputError {
  const cause = 'mass is singular, and the algebraic equations do not determine the unknowns that have no mass';
  const kind = 'the index is above 1, or the pencil is singular';
  const cure = 'differentiate or eliminate constraints such as those of Lagrange multipliers';
  return new InputError('HIGHER_INDEX', `${cause}: ${kind}; ${cure}`);
}
