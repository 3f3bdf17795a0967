// `fetch` and undici. Its channels tell when a request is made and ends. They do not show a pool's queue, from which a
// request is made later, as part of whichever request freed a connection; so `dispatch` is wrapped too.
import type { EventEmitter } from 'node:events'
import { currentExchange, runIn } from '../../wire/context.js'
import type { Exchange } from '../../wire/exchange.js'
import { currentCaller, type Wait } from '../caller.js'
import { detachEvents } from './context.js'
import type { Hooks, Method } from './hooks.js'
import { poolName } from './names/text.js'
import { hostOf, httpName } from './names/url.js'

const CALL = Symbol('splittime.call')
const QUEUE = Symbol('splittime.queue')

interface Request {
  method: string
  origin: string | URL
  path: string
  upgrade: string | null
  [CALL]?: Wait
  [QUEUE]?: Wait
}

type Dispatcher = EventEmitter & Record<symbol, unknown>

/** What was running when each request now in a pool's queue was dispatched, by its options. */
const queued = new WeakMap<object, { exchange: Exchange | undefined; wait: Wait | undefined }>()
/** The latest request, until it is written to a socket or fails. */
let unsent: Request | undefined

export function watchUndici(hooks: Hooks): void {
  hooks.subscribe<{ request: Request }>('undici:request:create', ({ request }) => {
    const caller = currentCaller()
    // Before version 7, nothing announces the end of a request that becomes a WebSocket or a tunnel.
    if (caller === undefined || request.upgrade || request.method === 'CONNECT') return
    request[CALL] = caller.call('http', httpName(request.method, String(request.origin), request.path))
    unsent = request
  })
  for (const name of ['undici:request:trailers', 'undici:request:error']) {
    hooks.subscribe<{ request: Request }>(name, ({ request }) => {
      leaveQueue(request)
      request[CALL]?.end()
    })
  }

  const sockets = new WeakSet<object>()
  hooks.subscribe<{ request: Request; socket?: Dispatcher }>('undici:client:sendHeaders', ({ request, socket }) => {
    leaveQueue(request)
    if (!socket || sockets.has(socket)) return
    sockets.add(socket)
    // A redirect or a retry is dispatched from the socket's events.
    detachEvents(socket)
    // This is the only way to the copy inside Node or inside a bundle.
    const client = socket[symbolOf(socket, 'client')] as Partial<{ dispatch: unknown }> | undefined
    if (typeof client?.dispatch === 'function') watchDispatch(hooks, client)
  })
}

/** Clients, pools and agents all inherit the one `dispatch` of their copy of undici. */
export function watchDispatch(hooks: Hooks, client: object): void {
  hooks.wrap<Dispatcher>(client, 'dispatch', (dispatch, dispatcher, args) => {
    const options = args[0]
    if (typeof options !== 'object' || options === null) return dispatch.apply(dispatcher, args)
    const waiter = queued.get(options)
    if (waiter === undefined) return enter(dispatch, dispatcher, args, depth === 0)
    queued.delete(options)
    waiter.wait?.end()
    return runIn(waiter.exchange, () => enter(dispatch, dispatcher, args, false))
  })
}

/** How many dispatchers are handing a request down: an agent to its pool, the pool to a client. */
let depth = 0

function enter(dispatch: Method, dispatcher: Dispatcher, args: unknown[], outermost: boolean): unknown {
  const { pool, client } = shapeOf(dispatcher)
  depth++
  try {
    if (pool) return enterPool(dispatch, dispatcher, args, pool)
    if (!client) return dispatch.apply(dispatcher, args)
    // A pool hands its client a request that it queued before it was watched. Whose it is, nobody knows.
    if (outermost && dispatcher.listenerCount('drain') > 0)
      return runIn(undefined, () => dispatch.apply(dispatcher, args))
    return enterClient(dispatch, dispatcher, args, client)
  } finally {
    depth--
  }
}

function enterPool(dispatch: Method, pool: Dispatcher, args: unknown[], length: symbol): unknown {
  // A copy, because an app may use one object of options for many requests.
  const options = { ...(args[0] as { origin?: unknown }) }
  const before = pool[length] as number
  const result = dispatch.call(pool, options, args[1])
  if ((pool[length] as number) > before) {
    const wait = currentCaller()?.queue(nameOf(options.origin ?? pool[symbolOf(pool, 'url')]))
    queued.set(options, { exchange: currentExchange(), wait })
  }
  return result
}

/** A client is one connection, with a queue of its own. The wait for it to connect is part of the call. */
function enterClient(dispatch: Method, client: Dispatcher, args: unknown[], size: symbol): unknown {
  const busy = (client[size] as number) > 0
  unsent = undefined
  const result = dispatch.apply(client, args)
  const request = unsent as Request | undefined
  if (busy && request !== undefined) request[QUEUE] = currentCaller()?.queue(nameOf(request.origin))
  return result
}

function leaveQueue(request: Request): void {
  if (unsent === request) unsent = undefined
  request[QUEUE]?.end()
}

function nameOf(origin: unknown): string {
  return poolName('undici pool', origin === undefined ? undefined : hostOf(String(origin)))
}

/** The keys under which a pool counts its queue, or a client its requests. An agent has neither. */
interface Shape {
  pool?: symbol
  client?: symbol
}

const shapes = new WeakMap<object, Shape>()
const ABSENT = Symbol('absent')

function shapeOf(dispatcher: Dispatcher): Shape {
  let shape = shapes.get(dispatcher)
  if (shape === undefined) {
    const key = symbolOf(dispatcher, 'pipelining' in dispatcher ? 'size' : 'queued')
    shape = key === ABSENT ? {} : 'pipelining' in dispatcher ? { client: key } : { pool: key }
    shapes.set(dispatcher, shape)
  }
  return shape
}

/** undici keeps its state under symbols that it does not export, and each copy has its own. */
function symbolOf(object: object | null, description: string): symbol {
  if (object === null) return ABSENT
  const own = Object.getOwnPropertySymbols(object).find(symbol => symbol.description === description)
  return own ?? symbolOf(Object.getPrototypeOf(object), description)
}
