// What `explain` adds to the log's format.

/** In order of precedence: a moment of a request belongs to the first that fits. */
export const CAUSES = [
  'gc',
  'cpu',
  'blocked',
  'pool',
  'repeated',
  'call',
  'client',
  'split',
  'busy',
  'unknown',
] as const
export type Cause = (typeof CAUSES)[number]

export const CALL_KINDS = ['http', 'postgres', 'mysql', 'redis'] as const
export type CallKind = (typeof CALL_KINDS)[number]

/** All of a request's calls that have one name. */
export interface CallTotal {
  kind: CallKind
  name: string
  count: number
  ms: number
}

/** The fields of a record that say why it was slow. */
export interface Findings {
  cause?: Cause | undefined
  causeDetail?: string | undefined
  causeMs?: number | undefined
  blockedBy?: string | undefined
  calls?: CallTotal[] | undefined
  stallBeforeMs?: number | undefined
  queueMs?: number | undefined
}

export const STALL = 'stall'
