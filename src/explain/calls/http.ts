// `node:http` and `node:https`. Their channels do not suffice: Node 20 announces a request only once it has a socket,
// and every version announces a response at its headers.
import { Agent, ClientRequest, type IncomingMessage } from 'node:http'
import { currentCaller, type Wait } from '../caller.js'
import type { Hooks, Method } from './hooks.js'
import { poolName } from './names/text.js'
import { hostOf, httpName } from './names/url.js'

const SEEN = Symbol('splittime.seen')
type Request = ClientRequest & { agent?: Agent; [SEEN]?: true }

export function watchHttp(hooks: Hooks): void {
  hooks.wrap<Agent>(Agent.prototype, 'addRequest', (addRequest, agent, args) => {
    const result = addRequest.apply(agent, args)
    follow(args[0] as Request, agent)
    return result
  })
  // A request that brings its own `createConnection` has no agent.
  hooks.wrap<Request>(ClientRequest.prototype, 'onSocket', (onSocket, request, args) => {
    if (!request.agent) follow(request)
    return onSocket.apply(request, args)
  })
  // From Node 22, this shows the requests of agents that do not extend Node's.
  hooks.subscribe<{ request: Request }>('http.client.request.created', ({ request }) => follow(request))
}

function follow(request: Request, agent?: Agent): void {
  if (request[SEEN]) return
  request[SEEN] = true
  const caller = currentCaller()
  if (caller === undefined) return
  const host = String(request.getHeader('host') ?? request.host)
  const call = caller.call('http', httpName(request.method, host, request.path))
  const queue = agent && isQueued(request, agent) ? caller.queue(poolName('http agent', hostOf(host))) : undefined

  // Not listeners: one for `response` stops Node discarding an unwanted body, and one for `error` swallows the error.
  const emit = request.emit as Method
  request.emit = function (this: Request, ...args: unknown[]) {
    const event = args[0]
    if (event === 'socket') queue?.end()
    else if (event === 'response') endWithBody(args[1] as IncomingMessage, call)
    else if (event === 'error' || event === 'close' || event === 'upgrade' || event === 'connect') {
      queue?.end()
      call.end()
    }
    return emit.apply(this, args) as boolean
  }
}

function isQueued(request: Request, { requests }: Agent): boolean {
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
