// mysql2. A copy that can be reached is wrapped, because a subscriber to its channels makes it swallow the error of a
// query that has no callback and no listener. The channels serve for a copy inside a bundle.
import { channel } from 'node:diagnostics_channel'
import { bindChannel, currentExchange } from '../../wire/context.js'
import type { Exchange } from '../../wire/exchange.js'
import { type Caller, currentCaller, type Wait } from '../caller.js'
import { carried, connecting, detached } from './context.js'
import type { Hooks, Method } from './hooks.js'
import type { Class, Package } from './modules.js'
import { sqlName } from './names/sql.js'
import { poolName } from './names/text.js'

interface Command {
  sql?: unknown
  statement?: { query?: unknown }
  onResult?: Method
  emit: Method
}

interface Pool {
  _freeConnections: { length: number }
  config: { connectionConfig: { host?: string; port?: number; database?: string } }
}

export function watchMysql2(hooks: Hooks, mysql2: Package): void {
  const connection = mysql2.exportsOf<Class>('lib/connection.js').prototype
  const pool = mysql2.exportsOf<Class>('lib/pool.js').prototype
  hooks.wrap(connection, 'addCommand', (addCommand, self, args) => {
    follow(args[0] as Command)
    return addCommand.apply(self, args)
  })
  hooks.wrap(connection, 'connect', connecting)
  hooks.wrap<Pool>(pool, 'getConnection', (getConnection, self, args) => {
    const caller = self._freeConnections.length > 0 ? undefined : currentCaller()
    const { host, port, database } = self.config.connectionConfig
    return connecting(getConnection, self, args, caller?.queue(poolName('mysql2 pool', host, port, database)))
  })
  // Releasing a broken connection asks for another, on behalf of the next in the queue.
  hooks.wrap(pool, 'releaseConnection', detached)
}

/** Only queries and executions are calls. `execute` queues its `prepare` just ahead, so that time is in the call. */
function follow(command: Command): void {
  const sql = command.sql ?? command.statement?.query
  const call = sql === undefined ? undefined : currentCaller()?.call('mysql', sqlName(sql, 'mysql'))
  if (typeof command.onResult === 'function') command.onResult = carried(command.onResult, call)
  if (sql === undefined) return
  const emit = carried(command.emit)
  command.emit = function (...args) {
    if (args[0] === 'end' || args[0] === 'error') call?.end()
    return emit.apply(this, args)
  }
}

const STARTED = Symbol('splittime.started')

interface Traced {
  query?: string
  serverAddress?: string
  serverPort?: number
  database?: string
  [STARTED]?: { exchange: Exchange | undefined; wait: Wait | undefined }
}

export function watchBundledMysql2(hooks: Hooks): void {
  const trace = (name: string, begin: (caller: Caller, traced: Traced) => Wait): void => {
    const start = (traced: Traced): undefined => {
      const caller = currentCaller()
      traced[STARTED] = { exchange: currentExchange(), wait: caller && begin(caller, traced) }
    }
    hooks.onUndo(bindChannel(channel(`tracing:${name}:start`), traced => start(traced as Traced)))
    hooks.onUndo(bindChannel(channel(`tracing:${name}:asyncStart`), traced => (traced as Traced)[STARTED]?.exchange))
    for (const event of ['asyncStart', 'error']) {
      hooks.subscribe<Traced>(`tracing:${name}:${event}`, traced => traced[STARTED]?.wait?.end())
    }
  }
  for (const name of ['mysql2:query', 'mysql2:execute']) {
    trace(name, (caller, { query }) => caller.call('mysql', sqlName(query, 'mysql')))
  }
  trace('mysql2:pool:connect', (caller, { serverAddress, serverPort, database }) =>
    caller.queue(poolName('mysql2 pool', serverAddress, serverPort, database)),
  )
}
