import { Hooks } from './hooks.js'
import { watchHttp } from './http.js'
import { watchIoredis } from './ioredis.js'
import { watchKnex } from './knex.js'
import { type Class, isOlder, type Package, watchPackages } from './modules.js'
import { watchMysql } from './mysql.js'
import { watchBundledMysql2, watchMysql2 } from './mysql2.js'
import { watchPg, watchPgPool } from './pg.js'
import { watchPostgres } from './postgres.js'
import { watchImportedPostgres3, watchPostgres3 } from './postgres-3.js'
import { watchRedis, watchRedisClient } from './redis.js'
import { watchDispatch, watchUndici } from './undici.js'
import { UnsupportedDrivers } from './unsupported.js'

interface Driver {
  /** The first version whose calls can be seen. */
  oldest: string
  /** Wraps a loaded copy. Channels need no copy, and are subscribed to from the start. */
  watch?: (hooks: Hooks, copy: Package) => void
}

const DRIVERS = new Map<string, Driver>([
  [
    'undici',
    {
      oldest: '5',
      watch: (hooks, { exportsOf }) => watchDispatch(hooks, exportsOf<{ Client: Class }>('index.js').Client.prototype),
    },
  ],
  ['pg', { oldest: '8', watch: watchPg }],
  ['pg-pool', { oldest: '3', watch: watchPgPool }],
  ['postgres', { oldest: '3', watch: watchPostgres3 }],
  ['mysql', { oldest: '2', watch: watchMysql }],
  ['mysql2', { oldest: '2', watch: watchMysql2 }],
  ['ioredis', { oldest: '4.28', watch: watchIoredis }],
  // From version 4, `redis` only re-exports one of the next two packages.
  ['redis', { oldest: '4' }],
  ['@node-redis/client', { oldest: '1', watch: watchRedisClient }],
  ['@redis/client', { oldest: '1', watch: watchRedisClient }],
  ['knex', { oldest: '2', watch: watchKnex }],
])

/** Records every outbound call of the process on the request that made it, until the returned function is called. */
export function watchCalls(warn: (message: string) => void): () => void {
  const hooks = new Hooks()
  const bundledMysql2 = new Hooks()
  const redis = new Hooks()
  watchHttp(hooks)
  watchUndici(hooks)
  watchPostgres(hooks)
  watchImportedPostgres3(hooks)
  watchBundledMysql2(bundledMysql2)
  watchRedis(redis)

  const unsupported = new UnsupportedDrivers(hooks, warn)
  const watched = new Set<string>()
  watchPackages(hooks, copy => {
    const { name, version } = copy
    const driver = DRIVERS.get(name)
    if (driver === undefined) return
    if (isOlder(version, driver.oldest)) {
      unsupported.warnOnUse(copy, `${name} ${version} is too old. Upgrade it to ${driver.oldest} or later`)
      return
    }
    try {
      driver.watch?.(hooks, copy)
      watched.add(name)
      if (name === 'mysql2') bundledMysql2.undo()
    } catch (error) {
      unsupported.warnOnUse(copy, `version ${version} cannot be watched, as ${(error as Error).message}`)
    }
  })

  // A bundled pool cannot be wrapped, so its commands would be recorded on the wrong requests.
  redis.subscribe('node-redis:pool:connection-wait', () => {
    if (watched.has('@redis/client')) return
    redis.undo()
    unsupported.warnNow('redis', 'it is bundled and uses a pool. Leave redis out of the bundle')
  })

  return () => {
    for (const each of [hooks, bundledMysql2, redis]) each.undo()
  }
}
