// mysql 2, and the parts that mysql2 has inherited from it.
import { currentCaller } from '../caller.js'
import { aroundConnect, bindToRequest } from './context.js'
import type { AnyFunction, Hooks } from './hooks.js'
import type { Class, Package } from './modules.js'
import { sqlName } from './names/sql.js'
import { poolName } from './names/text.js'
import { acquire, aroundRelease } from './pools.js'

/** A query or another exchange with the server. It answers through a callback, or else through events. */
export interface MysqlCommand {
  sql?: unknown
  emit: AnyFunction
  /** The callback in mysql. */
  _callback?: AnyFunction
  /** The callback in mysql2. */
  onResult?: AnyFunction
}

interface MysqlPool {
  _freeConnections: { length: number }
  config: { connectionConfig: { host?: string; port?: number; database?: string } }
}

/** mysql loads each of its classes on first use, so this is called again for each. */
export function watchMysql(hooks: Hooks, mysql: Package): void {
  if (mysql.hasLoaded('lib/Connection.js')) {
    hooks.wrap(mysql.exportsOf<Class>('lib/Connection.js').prototype, 'connect', aroundConnect)
    hooks.wrap(mysql.exportsOf<Class>('lib/protocol/Protocol.js').prototype, '_enqueue', (enqueue, protocol, args) => {
      const command = args[0] as MysqlCommand
      recordCommand(command, command.sql, '_callback')
      return enqueue.apply(protocol, args)
    })
  }
  if (mysql.hasLoaded('lib/Pool.js')) watchMysqlPool(hooks, mysql.exportsOf<Class>('lib/Pool.js'), 'mysql pool')
}

export function watchMysqlPool(hooks: Hooks, { prototype }: Class, label: string): void {
  hooks.wrap<MysqlPool>(prototype, 'getConnection', (getConnection, pool, args) => {
    const { host, port, database } = pool.config.connectionConfig
    const name = pool._freeConnections.length > 0 ? undefined : poolName(label, host, port, database)
    return acquire(getConnection, pool, args, currentCaller()?.borrow(pool, name))
  })
  hooks.wrap(prototype, 'releaseConnection', aroundRelease)
}

/** Records a command as a call if it has SQL. Its callback and its events stay in the current request. */
export function recordCommand(command: MysqlCommand, sql: unknown, callbackKey: '_callback' | 'onResult'): void {
  const call = sql === undefined ? undefined : currentCaller()?.call('mysql', sqlName(sql, 'mysql'))
  const callback = command[callbackKey]
  if (typeof callback === 'function') command[callbackKey] = bindToRequest(callback, call)
  if (sql === undefined) return
  const emit = bindToRequest(command.emit)
  command.emit = function (...args) {
    if (args[0] === 'end' || args[0] === 'error') call?.end()
    return emit.apply(this, args)
  }
}
