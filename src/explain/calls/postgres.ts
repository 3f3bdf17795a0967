// postgres (Postgres.js) 4, through its channels.
import { type Caller, currentCaller, type Loan, type Wait } from '../caller.js'
import { traceOutsideRequest } from './context.js'
import type { Hooks } from './hooks.js'
import { sqlName } from './names/sql.js'
import { poolName } from './names/text.js'
import { poolKey } from './pools.js'

const STATE = Symbol('splittime.state')

/** A query or a transaction. The driver fills in `connection` when it has one. */
interface PostgresTrace {
  query?: string | null
  database?: string
  connection: number | null
  [STATE]?: TraceState | undefined
}

interface TraceState {
  caller: Caller | undefined
  call?: Wait | undefined
  loan?: Loan | undefined
  /** The query that was sent after this one on the same connection, and that cannot run until this one ends. */
  next?: TraceState | undefined
}

export function watchPostgres(hooks: Hooks): void {
  /** The last unanswered query on each connection. With all connections busy, the driver sends a query behind others. */
  const last = new Map<number | null, TraceState>()
  /** The connections that a transaction holds. Its queries borrow nothing more. */
  const reserved = new Set<number | null>()
  // The channels do not identify the pool, so the pools of one database count as one.
  const borrow = ({ database }: PostgresTrace, state: TraceState, mustWait: boolean): void => {
    const name = mustWait ? poolName('postgres pool', undefined, undefined, database) : undefined
    state.loan ??= state.caller?.borrow(poolKey(hooks, database), name)
  }

  hooks.subscribe<PostgresTrace>('tracing:postgres:query:start', query => {
    const caller = currentCaller()
    query[STATE] = { caller, call: caller?.call('postgres', sqlName(query.query, 'postgres')) }
  })
  hooks.subscribe<PostgresTrace>('tracing:postgres:query:end', query => {
    const state = query[STATE]
    if (state === undefined || reserved.has(query.connection)) return
    if (query.connection === null) borrow(query, state, true)
    whenConnected(query, () => {
      const ahead = last.get(query.connection)
      last.set(query.connection, state)
      const isBehind = ahead !== undefined && ahead.caller !== state.caller
      borrow(query, state, isBehind)
      if (isBehind) ahead.next = state
      else state.loan?.granted()
    })
  })
  hooks.subscribe<PostgresTrace>('tracing:postgres:transaction:start', transaction => {
    const state: TraceState = { caller: currentCaller() }
    transaction[STATE] = state
    borrow(transaction, state, transaction.connection === null)
    whenConnected(transaction, () => {
      reserved.add(transaction.connection)
      state.loan?.granted()
    })
  })
  for (const name of ['query', 'transaction']) {
    hooks.subscribe<PostgresTrace>(`tracing:postgres:${name}:asyncStart`, traced => {
      const state = traced[STATE]
      if (state === undefined) return
      traced[STATE] = undefined
      state.loan?.end()
      state.call?.end()
      state.next?.loan?.granted()
      state.loan = undefined
      if (name === 'transaction') reserved.delete(traced.connection)
      if (last.get(traced.connection) === state) last.delete(traced.connection)
    })
  }
  traceOutsideRequest(hooks, 'tracing:postgres:connect:start')
}

/** No event says that a connection was assigned, so this watches the field. */
function whenConnected(traced: PostgresTrace, then: () => void): void {
  if (traced.connection !== null) {
    then()
    return
  }
  Object.defineProperty(traced, 'connection', {
    get: () => null,
    set(value) {
      Object.defineProperty(traced, 'connection', { value, writable: true })
      if (traced[STATE] !== undefined) then()
    },
  })
}
