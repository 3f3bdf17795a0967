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
  'wait',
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
  /** The app's line that made the call, as `function (file:line)`. */
  where?: string | undefined
}

/** A part of a request's wall time, and the code that it was spent in. */
export interface ProfileEntry {
  /** An estimate. */
  ms: number
  cause: Cause
  /** Frames as `function (file:line)`, innermost first. Empty when no code is known for this time. */
  stack: string[]
}

/** The fields of a record that say why it was slow. */
export interface Findings {
  cause?: Cause | undefined
  causeDetail?: string | undefined
  causeMs?: number | undefined
  /** The app's line that had most of `causeMs`, as `function (file:line)`. */
  where?: string | undefined
  blockedBy?: string | undefined
  /** The `reqId` of the request that held the pool longest. */
  heldBy?: string | undefined
  /** Longest first. */
  profile?: ProfileEntry[] | undefined
  calls?: CallTotal[] | undefined
  stallBeforeMs?: number | undefined
  queueMs?: number | undefined
  /** The response was an event stream, so its duration is how long it stayed open. Set also without `explain`. */
  stream?: boolean | undefined
}

export const STALL = 'stall'
