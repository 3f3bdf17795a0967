// Knex sends its queries through a driver, where they are seen, but keeps connections in a pool of its own.
import { currentCaller } from '../caller.js'
import { connecting, detached } from './context.js'
import type { Hooks } from './hooks.js'
import type { Class, Package } from './modules.js'
import { poolName } from './names/text.js'

interface Client {
  pool?: { numFree?(): number; numPendingAcquires?(): number }
  connectionSettings?: { host?: string; port?: number; database?: string }
}

export function watchKnex(hooks: Hooks, knex: Package): void {
  const { prototype } = knex.exportsOf<Class>('lib/client.js')
  hooks.wrap<Client>(prototype, 'acquireConnection', (acquire, client, args) => {
    const { pool, connectionSettings: to } = client
    const mustWait = (pool?.numFree?.() ?? 1) <= (pool?.numPendingAcquires?.() ?? 0)
    const wait = mustWait ? currentCaller()?.queue(poolName('knex pool', to?.host, to?.port, to?.database)) : undefined
    return connecting(acquire, client, args, wait)
  })
  // Releasing a broken connection opens another, and runs the app's `afterCreate` on it.
  hooks.wrap(prototype, 'releaseConnection', detached)
}
