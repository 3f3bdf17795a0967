// postgres (Postgres.js) 3. It has no channels, and its pool and connections are closures, so only `Query` can be wrapped.
import { realpathSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { type Caller, currentCaller, type Loan } from '../caller.js'
import { callOutsideRequest } from './context.js'
import type { Hooks } from './hooks.js'
import { type Class, type Package, readManifest } from './modules.js'
import { sqlName } from './names/sql.js'

interface PostgresQuery {
  strings: readonly string[]
  args: unknown[]
  executed: boolean
  /** Set to true when the server starts on this query, and to false when the query settles. */
  active: boolean
  /** Identifies the connection, once the query has been sent. */
  state: object | null
  /** One function for each pool, so it identifies the pool. */
  canceller: object | null
  /** Only the `begin` of a transaction has this. */
  options: { onexecute?: unknown }
}

const MAX_FRAGMENT_DEPTH = 8
const ENDS_TRANSACTION = /^(?:commit|rollback|prepare transaction \?)$/

/** The loan of each connection that is inside a transaction. */
const transactions = new WeakMap<object, Loan>()

export function watchPostgres3(hooks: Hooks, postgres: Package): void {
  if (postgres.version.startsWith('3.'))
    wrapQuery(hooks, postgres.exportsOf<{ Query: Class }>('cjs/src/query.js').Query)
}

/**
 * Node does not tell which ES modules are loaded. So this imports the `Query` class of each copy that the app could
 * import. That one small file imports nothing, and the rest of the driver stays unloaded.
 */
export function watchImportedPostgres3(hooks: Hooks): void {
  let stopped = false
  hooks.onUndo(() => {
    stopped = true
  })
  for (const folder of installedFolders('postgres')) {
    if (!readManifest(folder)?.version.startsWith('3.')) continue
    import(/* webpackIgnore: true */ pathToFileURL(join(folder, 'src/query.js')).href)
      .then(({ Query }) => stopped || wrapQuery(hooks, Query))
      // The app may never use this copy, so there is no warning. Its queries would show as waits.
      .catch(() => {})
  }
}

/** Where a package may be installed, for the main module or the working directory. pnpm keeps indirect ones apart. */
function installedFolders(name: string): Set<string> {
  const starts = [resolve('main')]
  try {
    starts.push(realpathSync(process.argv[1] as string))
  } catch {
    starts.push(resolve(process.argv[1] ?? 'main'))
  }
  const roots = starts.flatMap(start => createRequire(start).resolve.paths(name) ?? [])
  return new Set(roots.flatMap(root => [join(root, name), join(root, '.pnpm/node_modules', name)]))
}

function wrapQuery(hooks: Hooks, { prototype }: Class): void {
  hooks.wrap<PostgresQuery>(prototype, 'handle', (handle, query, args) => {
    if (query.executed) return handle.apply(query, args)
    const caller = currentCaller()
    const result = callOutsideRequest(handle, query, args)
    recordQuery(query, caller)
    return result
  })
}

function recordQuery(query: PostgresQuery, caller: Caller | undefined): void {
  const name = sqlName(textOf(query, 0), 'postgres')
  const endsTransaction = ENDS_TRANSACTION.test(name)
  if (caller === undefined && !endsTransaction) return
  const call = caller?.call('postgres', name)
  let loan: Loan | undefined
  let active = false
  let settled = false

  // `handle` has queued a microtask that gives the query to the pool. This one runs right after it.
  queueMicrotask(() => {
    if (settled || query.canceller === null || (query.state !== null && transactions.has(query.state))) return
    loan = caller?.borrow(query.canceller, active ? undefined : 'postgres pool')
    if (active) loan?.granted()
  })

  // `resolve` and `reject` cannot be wrapped, as a cursor replaces them for each batch. But each of them clears `active`.
  Object.defineProperty(query, 'active', {
    get: () => active,
    set(value: boolean) {
      active = value
      if (settled) return
      if (active) {
        loan?.granted()
        return
      }
      settled = true
      call?.end()
      const { state } = query
      if (state !== null && (endsTransaction || query.options.onexecute)) {
        transactions.get(state)?.end()
        transactions.delete(state)
      }
      if (state !== null && loan !== undefined && query.options.onexecute) transactions.set(state, loan)
      else loan?.end()
    },
  })
}

/** The statement with `?` for each value. The driver builds the real text only once it has a connection. */
function textOf({ strings, args }: PostgresQuery, depth: number): string {
  return strings.map((text, at) => (at === 0 ? text : argumentText(args[at - 1], depth) + text)).join('')
}

function argumentText(argument: unknown, depth: number): string {
  const type = (argument as object | null | undefined)?.constructor?.name
  if (type === 'Identifier') return String((argument as { value: unknown }).value)
  const isFragment = type === 'Query' && argument instanceof Promise && depth < MAX_FRAGMENT_DEPTH
  return isFragment ? textOf(argument as unknown as PostgresQuery, depth + 1) : '?'
}
