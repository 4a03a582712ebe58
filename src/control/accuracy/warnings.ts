/** Why a result may miss its tolerance. */
export interface Warning {
  readonly code: 'TOLERANCE_NOT_MET' | 'UNDERFLOW';
  readonly message: string;
}
