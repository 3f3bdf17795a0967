// `fetch` and undici. Its channels tell when a request is made and ends. They do not show a pool's queue, from which a
// request is made later, as part of whichever request freed a connection; so `dispatch` is wrapped too.
import type { EventEmitter } from 'node:events'
import { currentExchange, runIn } from '../../wire/context.js'
import type { Exchange } from '../../wire/exchange.js'
import { currentCaller, type Loan, type Wait } from '../caller.js'
import { emitOutsideRequest } from './context.js'
import type { AnyFunction, Hooks } from './hooks.js'
import { poolName } from './names/text.js'
import { hostOf, httpName } from './names/url.js'

const CALL = Symbol('splittime.call')
const QUEUE = Symbol('splittime.queue')
const LOAN = Symbol('splittime.loan')

interface UndiciRequest {
  method: string
  origin: string | URL
  path: string
  upgrade: string | null
  [CALL]?: Wait
  [QUEUE]?: Wait
  [LOAN]?: Loan
}

type Dispatcher = EventEmitter & Record<symbol, unknown>

/** For each request that waits in a pool's queue, by its options object: who made it. */
const queued = new WeakMap<object, { exchange: Exchange | undefined; loan: Loan | undefined }>()
/** The latest request, until it is written to a socket or fails. */
let unsent: UndiciRequest | undefined
/** The request that the latest `dispatch` created, until it ends. */
let created: UndiciRequest | undefined

export function watchUndici(hooks: Hooks): void {
  hooks.subscribe<{ request: UndiciRequest }>('undici:request:create', ({ request }) => {
    const caller = currentCaller()
    // Before version 7, nothing announces the end of a request that becomes a WebSocket or a tunnel.
    if (caller === undefined || request.upgrade || request.method === 'CONNECT') return
    request[CALL] = caller.call('http', httpName(request.method, String(request.origin), request.path))
    unsent = request
    if (depth > 0) created = request
  })
  for (const name of ['undici:request:trailers', 'undici:request:error']) {
    hooks.subscribe<{ request: UndiciRequest }>(name, ({ request }) => {
      leaveQueue(request)
      request[CALL]?.end()
      request[LOAN]?.end()
      if (created === request) created = undefined
    })
  }

  const sockets = new WeakSet<object>()
  hooks.subscribe<{ request: UndiciRequest; socket?: Dispatcher }>(
    'undici:client:sendHeaders',
    ({ request, socket }) => {
      leaveQueue(request)
      if (!socket || sockets.has(socket)) return
      sockets.add(socket)
      // A redirect or a retry is dispatched from the socket's events.
      emitOutsideRequest(socket)
      // The socket is the only way to reach the copy of undici inside Node or inside a bundle.
      const client = socket[symbolOf(socket, 'client')] as Partial<{ dispatch: unknown }> | undefined
      if (typeof client?.dispatch === 'function') watchDispatch(hooks, client)
    },
  )
}

/** Clients, pools and agents all inherit the one `dispatch` of their copy of undici. */
export function watchDispatch(hooks: Hooks, client: object): void {
  hooks.wrap<Dispatcher>(client, 'dispatch', (dispatch, dispatcher, args) => {
    const options = args[0]
    if (typeof options !== 'object' || options === null) return dispatch.apply(dispatcher, args)
    const waiter = queued.get(options)
    if (waiter === undefined) return observeDispatch(dispatch, dispatcher, args, depth === 0)
    queued.delete(options)
    created = undefined
    const result = runIn(waiter.exchange, () => observeDispatch(dispatch, dispatcher, args, false))
    grantToCreated(waiter.loan)
    return result
  })
}

/** How many dispatchers are handing a request down: an agent to its pool, the pool to a client. */
let depth = 0

function observeDispatch(dispatch: AnyFunction, dispatcher: Dispatcher, args: unknown[], outermost: boolean): unknown {
  const { pool, client } = kindOf(dispatcher)
  depth++
  try {
    if (pool) return dispatchToPool(dispatch, dispatcher, args, pool)
    if (!client) return dispatch.apply(dispatcher, args)
    // A pool is passing on a request that it queued before we watched it, so we do not know who made that request.
    if (outermost && dispatcher.listenerCount('drain') > 0)
      return runIn(undefined, () => dispatch.apply(dispatcher, args))
    return dispatchToClient(dispatch, dispatcher, args, client)
  } finally {
    depth--
  }
}

function dispatchToPool(dispatch: AnyFunction, pool: Dispatcher, args: unknown[], length: symbol): unknown {
  // A copy, because an app may use one object of options for many requests.
  const options = { ...(args[0] as { origin?: unknown }) }
  const before = pool[length] as number
  created = undefined
  const result = dispatch.call(pool, options, args[1])
  if ((pool[length] as number) > before) {
    const loan = currentCaller()?.borrow(pool, nameOf(options.origin ?? pool[symbolOf(pool, 'url')]))
    queued.set(options, { exchange: currentExchange(), loan })
  } else if (kindOf(pool).isLimited) grantToCreated(currentCaller()?.borrow(pool))
  return result
}

/** The pool's connection is held for as long as the request that was just created on it. */
function grantToCreated(loan: Loan | undefined): void {
  if (loan === undefined) return
  loan.granted()
  if (created === undefined) loan.end()
  else created[LOAN] = loan
}

/** A client is one connection, with a queue of its own. The wait for it to connect is part of the call. */
function dispatchToClient(dispatch: AnyFunction, client: Dispatcher, args: unknown[], size: symbol): unknown {
  const busy = (client[size] as number) > 0
  unsent = undefined
  const result = dispatch.apply(client, args)
  const request = unsent as UndiciRequest | undefined
  if (busy && request !== undefined) request[QUEUE] = currentCaller()?.queue(nameOf(request.origin))
  return result
}

function leaveQueue(request: UndiciRequest): void {
  if (unsent === request) unsent = undefined
  request[QUEUE]?.end()
}

function nameOf(origin: unknown): string {
  return poolName('undici pool', origin === undefined ? undefined : hostOf(String(origin)))
}

/** The keys under which a pool counts its queue, or a client its requests. An agent has neither. */
interface DispatcherKind {
  pool?: symbol
  client?: symbol
  /** Whether a pool has a maximum number of connections. Otherwise nobody waits for its holders. */
  isLimited?: boolean
}

const kinds = new WeakMap<object, DispatcherKind>()
const ABSENT = Symbol('absent')

function kindOf(dispatcher: Dispatcher): DispatcherKind {
  let kind = kinds.get(dispatcher)
  if (kind === undefined) {
    const key = symbolOf(dispatcher, 'pipelining' in dispatcher ? 'size' : 'queued')
    kind =
      key === ABSENT
        ? {}
        : 'pipelining' in dispatcher
          ? { client: key }
          : { pool: key, isLimited: Boolean(dispatcher[symbolOf(dispatcher, 'connections')]) }
    kinds.set(dispatcher, kind)
  }
  return kind
}

/** undici keeps its state under symbols that it does not export, and each copy has its own. */
function symbolOf(object: object | null, description: string): symbol {
  if (object === null) return ABSENT
  const own = Object.getOwnPropertySymbols(object).find(symbol => symbol.description === description)
  return own ?? symbolOf(Object.getPrototypeOf(object), description)
}
