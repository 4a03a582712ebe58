// The wording of the warnings about accuracy: what was found, why, and what to do.

/** Why a result may miss its tolerance. */
export interface Warning {
  readonly code: 'TOLERANCE_NOT_MET' | 'UNDERFLOW';
  readonly message: string;
}

/** `where` is empty, or such as ' at t = 2'. `cause` is the subject of "prevent more". */
export function missedTolerance(rtol: number, found: string, cause: string, where = '') {
  const message = `the tolerance (rtol ${rtol}) may be missed${where}: ${found}; ${cause} prevent more; loosen rtol, or set atol`;
  return { code: 'TOLERANCE_NOT_MET', message } as const;
}

/** The usual finding. */
export function errorMayBe(relative: number, subject = 'the result'): string {
  return `the error may be ${relative < 1 ? `${relative.toExponential(0)} of` : 'larger than'} ${subject}`;
}

/** The usual cause. */
export function roundingMagnified(by: string): string {
  return `rounding errors, magnified by ${by},`;
}

export function underflow(cure: string, where = ''): Warning {
  return { code: 'UNDERFLOW', message: `the result underflows${where}, so it loses digits; ${cure}` };
}

/** Says which of a call's several results the warnings are about. */
export function about(subject: string, warnings: readonly Warning[]): Warning[] {
  return warnings.map(({ code, message }) => ({ code, message: `for ${subject}, ${message}` }));
}
