// `node:http` and `node:https`. Their channels do not suffice: Node 20 announces a request only once it has a socket,
// and every version announces a response at its headers.
import { Agent, ClientRequest, type IncomingMessage } from 'node:http'
import { type Caller, currentCaller, type Loan, type Wait } from '../caller.js'
import type { AnyFunction, Hooks } from './hooks.js'
import { poolName } from './names/text.js'
import { hostOf, httpName } from './names/url.js'
import { poolKey } from './pools.js'

const SEEN = Symbol('splittime.seen')
type OutgoingRequest = ClientRequest & { agent?: Agent; [SEEN]?: true }

export function watchHttp(hooks: Hooks): void {
  hooks.wrap<Agent>(Agent.prototype, 'addRequest', (addRequest, agent, args) => {
    const result = addRequest.apply(agent, args)
    recordCall(args[0] as OutgoingRequest, agent)
    return result
  })
  // A request that brings its own `createConnection` has no agent.
  hooks.wrap<OutgoingRequest>(ClientRequest.prototype, 'onSocket', (onSocket, request, args) => {
    if (!request.agent) recordCall(request)
    return onSocket.apply(request, args)
  })
  // From Node 22, this shows the requests of agents that do not extend Node's.
  hooks.subscribe<{ request: OutgoingRequest }>('http.client.request.created', ({ request }) => recordCall(request))
}

function recordCall(request: OutgoingRequest, agent?: Agent): void {
  if (request[SEEN]) return
  request[SEEN] = true
  const caller = currentCaller()
  if (caller === undefined) return
  const host = String(request.getHeader('host') ?? request.host)
  const call = caller.call('http', httpName(request.method, host, request.path))
  const loan = agent && borrowSocket(caller, agent, request, host)

  // Listeners would change behaviour: one for `response` stops Node discarding the body, and one for `error` hides errors.
  const emit = request.emit as AnyFunction
  request.emit = function (this: OutgoingRequest, ...args: unknown[]) {
    const event = args[0]
    if (event === 'socket') loan?.granted()
    else if (event === 'response') endWithBody(args[1] as IncomingMessage, call)
    else if (event === 'error' || event === 'close' || event === 'upgrade' || event === 'connect') {
      loan?.end()
      call.end()
    }
    return emit.apply(this, args) as boolean
  }
}

/** An agent with no limit never makes a request wait, so there is no need to know who holds its sockets. */
function borrowSocket(caller: Caller, agent: Agent, request: OutgoingRequest, host: string): Loan | undefined {
  if (agent.maxSockets === Infinity && agent.maxTotalSockets === Infinity) return undefined
  const pool = agent.maxSockets === Infinity ? agent : poolKey(agent, host)
  return caller.borrow(pool, isQueued(request, agent) ? poolName('http agent', hostOf(host)) : undefined)
}

function isQueued(request: OutgoingRequest, { requests }: Agent): boolean {
  for (const origin in requests) if ((requests[origin]?.at(-1) as unknown) === request) return true
  return false
}

/** The parser pushes `null` after the last byte. The `end` event would wait for the app to read it, which it may never do. */
function endWithBody(response: IncomingMessage, call: Wait): void {
  const push = response.push
  response.push = function (this: IncomingMessage, chunk, encoding) {
    if (chunk === null) call.end()
    return push.call(this, chunk, encoding)
  }
}
