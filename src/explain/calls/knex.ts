// Knex sends its queries through a driver, where they are seen, but keeps connections in a pool of its own.
import { currentCaller } from '../caller.js'
import type { Hooks } from './hooks.js'
import type { Class, Package } from './modules.js'
import { poolName } from './names/text.js'
import { acquire, aroundRelease } from './pools.js'

interface KnexClient {
  pool?: { numFree?(): number; numPendingAcquires?(): number }
  connectionSettings?: { host?: string; port?: number; database?: string }
}

export function watchKnex(hooks: Hooks, knex: Package): void {
  const { prototype } = knex.exportsOf<Class>('lib/client.js')
  hooks.wrap<KnexClient>(prototype, 'acquireConnection', (acquireConnection, client, args) => {
    const { pool, connectionSettings: to } = client
    const mustWait = (pool?.numFree?.() ?? 1) <= (pool?.numPendingAcquires?.() ?? 0)
    const name = mustWait ? poolName('knex pool', to?.host, to?.port, to?.database) : undefined
    return acquire(acquireConnection, client, args, pool && currentCaller()?.borrow(pool, name))
  })
  hooks.wrap(prototype, 'releaseConnection', aroundRelease)
  // A resolver may return a query without awaiting it. The app's line is then on the stack only while it is built.
  const lines = new WeakMap<object, () => void>()
  const builder = knex.exportsOf<Class>('lib/query/querybuilder.js').prototype
  for (const [owner, method] of [
    [builder, 'table'],
    [builder, 'from'],
    [prototype, 'raw'],
  ] as const) {
    hooks.wrap(owner, method, (build, self, args) => {
      const query = build.apply(self, args) as object
      const line = currentCaller()?.noteLine()
      if (line !== undefined) lines.set(query, line)
      return query
    })
  }
  hooks.wrap(prototype, 'runner', (runner, client, args) => {
    lines.get(args[0] as object)?.()
    return runner.apply(client, args)
  })
}
