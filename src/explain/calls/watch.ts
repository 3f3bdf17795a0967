import { Hooks } from './hooks.js'
import { watchHttp } from './http.js'
import { watchIoredis } from './ioredis.js'
import { watchKnex } from './knex.js'
import { type Class, isOlder, type Package, watchPackages } from './modules.js'
import { watchBundledMysql2, watchMysql2 } from './mysql2.js'
import { watchPg, watchPgPool } from './pg.js'
import { installedPostgres, watchPostgres } from './postgres.js'
import { watchRedis, watchRedisPool } from './redis.js'
import { watchDispatch, watchUndici } from './undici.js'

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
  ['postgres', { oldest: '4' }],
  ['mysql2', { oldest: '2', watch: watchMysql2 }],
  ['ioredis', { oldest: '4.28', watch: watchIoredis }],
  ['redis', { oldest: '5.12' }],
  ['@redis/client', { oldest: '5.12', watch: watchRedisPool }],
  ['knex', { oldest: '2', watch: watchKnex }],
])

/** Books every outbound call of the process on the request that made it, until the returned function is called. */
export function watchCalls(warn: (message: string) => void): () => void {
  const hooks = new Hooks()
  const bundledMysql2 = new Hooks()
  const redis = new Hooks()
  watchHttp(hooks)
  watchUndici(hooks)
  watchPostgres(hooks)
  watchBundledMysql2(bundledMysql2)
  watchRedis(redis)

  const warned = new Set<string>()
  const unseen = (name: string, why: string): void => {
    // `redis` is a shell around `@redis/client`, and one warning does for both.
    const driver = name === '@redis/client' ? 'redis' : name
    if (!warned.has(driver)) warn(`explain cannot see the calls of ${driver}: ${why}`)
    warned.add(driver)
  }
  const isTooOld = ({ name, version }: Pick<Package, 'name' | 'version'>): boolean => {
    const { oldest } = DRIVERS.get(name) ?? {}
    if (oldest === undefined || !isOlder(version, oldest)) return false
    unseen(name, `${name} ${version} is too old. Upgrade it to ${oldest} or later`)
    return true
  }

  const watched = new Set<string>()
  watchPackages(hooks, copy => {
    const watch = DRIVERS.get(copy.name)?.watch
    if (isTooOld(copy) || watch === undefined) return
    try {
      watch(hooks, copy)
      watched.add(copy.name)
      if (copy.name === 'mysql2') bundledMysql2.undo()
    } catch (error) {
      unseen(copy.name, `version ${copy.version} cannot be watched, as ${(error as Error).message}`)
    }
  })
  const postgres = installedPostgres()
  if (postgres !== undefined) isTooOld(postgres)

  // A pool that could not be wrapped would put its commands on the wrong requests.
  redis.subscribe('node-redis:pool:connection-wait', () => {
    if (watched.has('@redis/client')) return
    redis.undo()
    unseen('redis', 'it is bundled and uses a pool. Leave redis out of the bundle')
  })

  return () => {
    for (const each of [hooks, bundledMysql2, redis]) each.undo()
  }
}
