// postgres (Postgres.js), through its channels.
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { type Caller, currentCaller, type Wait } from '../caller.js'
import { detachChannel } from './context.js'
import type { Hooks } from './hooks.js'
import { type Package, readManifest } from './modules.js'
import { sqlName } from './names/sql.js'
import { poolName } from './names/text.js'

const STATE = Symbol('splittime.state')

/** A query or a transaction. The driver fills in `connection` when it has one. */
interface Traced {
  query?: string | null
  database?: string
  connection: number | null
  [STATE]?: State | undefined
}

interface State {
  caller: Caller | undefined
  call?: Wait | undefined
  /** Its wait for a connection. */
  queue?: Wait | undefined
  /** The wait of another request's query, which was sent after this one on the same connection. */
  behind?: Wait | undefined
}

export function watchPostgres(hooks: Hooks): void {
  /** The last unanswered query on each connection. With all connections busy, the driver sends a query behind others. */
  const last = new Map<number | null, State>()

  hooks.subscribe<Traced>('tracing:postgres:query:start', query => {
    const caller = currentCaller()
    query[STATE] = { caller, call: caller?.call('postgres', sqlName(query.query, 'postgres')) }
  })
  hooks.subscribe<Traced>('tracing:postgres:query:end', query => {
    const state = query[STATE]
    if (state === undefined) return
    whenConnected(query, state, () => {
      const ahead = last.get(query.connection)
      if (ahead !== undefined && ahead.caller !== state.caller) ahead.behind = state.queue = queue(query, state)
      last.set(query.connection, state)
    })
  })
  hooks.subscribe<Traced>('tracing:postgres:transaction:start', transaction => {
    transaction[STATE] = { caller: currentCaller() }
    whenConnected(transaction, transaction[STATE])
  })
  for (const name of ['query', 'transaction']) {
    hooks.subscribe<Traced>(`tracing:postgres:${name}:asyncStart`, traced => {
      const state = traced[STATE]
      if (state === undefined) return
      traced[STATE] = undefined
      state.queue?.end()
      state.call?.end()
      state.behind?.end()
      if (last.get(traced.connection) === state) last.delete(traced.connection)
    })
  }
  detachChannel(hooks, 'tracing:postgres:connect:start')
}

/** No event says that a wait for a connection is over, so this watches the field. */
function whenConnected(traced: Traced, state: State, then?: () => void): void {
  if (traced.connection !== null) {
    then?.()
    return
  }
  state.queue = queue(traced, state)
  Object.defineProperty(traced, 'connection', {
    get: () => null,
    set(value) {
      Object.defineProperty(traced, 'connection', { value, writable: true })
      state.queue?.end()
      if (traced[STATE] !== undefined) then?.()
    },
  })
}

function queue({ database }: Traced, { caller }: State): Wait | undefined {
  return caller?.queue(poolName('postgres pool', undefined, undefined, database))
}

/** The copy that the app's main module would import. Node does not tell which ES modules are loaded. */
export function installedPostgres(): Pick<Package, 'name' | 'version'> | undefined {
  for (const folder of createRequire(resolve(process.argv[1] ?? 'main')).resolve.paths('postgres') ?? []) {
    const manifest = readManifest(join(folder, 'postgres'))
    if (manifest !== undefined) return manifest
  }
  return undefined
}
