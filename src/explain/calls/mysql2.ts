// mysql2. Its methods are wrapped where possible, because a subscriber to its channels makes it swallow the error of a
// query that has no callback and no listener. The channels are used only for a copy inside a bundle.
import { channel } from 'node:diagnostics_channel'
import { bindChannel, currentExchange } from '../../wire/context.js'
import type { Exchange } from '../../wire/exchange.js'
import { type Caller, currentCaller, type Wait } from '../caller.js'
import { aroundConnect } from './context.js'
import type { Hooks } from './hooks.js'
import type { Class, Package } from './modules.js'
import { type MysqlCommand, recordCommand, watchMysqlPool } from './mysql.js'
import { sqlName } from './names/sql.js'
import { poolName } from './names/text.js'

export function watchMysql2(hooks: Hooks, mysql2: Package): void {
  const connection = mysql2.exportsOf<Class>('lib/connection.js').prototype
  hooks.wrap(connection, 'addCommand', (addCommand, self, args) => {
    // `execute` queues a `prepare` command just before its own, so the call includes the time to prepare.
    const command = args[0] as MysqlCommand & { statement?: { query?: unknown } }
    recordCommand(command, command.sql ?? command.statement?.query, 'onResult')
    return addCommand.apply(self, args)
  })
  hooks.wrap(connection, 'connect', aroundConnect)
  watchMysqlPool(hooks, mysql2.exportsOf<Class>('lib/pool.js'), 'mysql2 pool')
}

const STARTED = Symbol('splittime.started')

interface Mysql2Trace {
  query?: string
  serverAddress?: string
  serverPort?: number
  database?: string
  [STARTED]?: { exchange: Exchange | undefined; wait: Wait | undefined }
}

export function watchBundledMysql2(hooks: Hooks): void {
  const trace = (name: string, begin: (caller: Caller, traced: Mysql2Trace) => Wait): void => {
    const start = (traced: Mysql2Trace): undefined => {
      const caller = currentCaller()
      traced[STARTED] = { exchange: currentExchange(), wait: caller && begin(caller, traced) }
    }
    hooks.onUndo(bindChannel(channel(`tracing:${name}:start`), traced => start(traced as Mysql2Trace)))
    hooks.onUndo(
      bindChannel(channel(`tracing:${name}:asyncStart`), traced => (traced as Mysql2Trace)[STARTED]?.exchange),
    )
    for (const event of ['asyncStart', 'error']) {
      hooks.subscribe<Mysql2Trace>(`tracing:${name}:${event}`, traced => traced[STARTED]?.wait?.end())
    }
  }
  for (const name of ['mysql2:query', 'mysql2:execute']) {
    trace(name, (caller, { query }) => caller.call('mysql', sqlName(query, 'mysql')))
  }
  trace('mysql2:pool:connect', (caller, { serverAddress, serverPort, database }) =>
    caller.queue(poolName('mysql2 pool', serverAddress, serverPort, database)),
  )
}
