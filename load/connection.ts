// Drives autocannon's HTTP client directly. Autocannon's own runner is not used: it sends a fixed rate as one burst a
// second, drops the requests in flight when time is up, and repeats a request whose connection closed without counting
// an error. This is the only file that uses autocannon's internals.
import type { EventEmitter } from 'node:events'
import { createRequire } from 'node:module'
import type { Socket } from 'node:net'
import { urlToHttpOptions } from 'node:url'

export interface HttpRequest {
  method: string
  /** With the query string, already percent-encoded. */
  path: string
  headers: Record<string, string>
  body?: string
}

/** The status of a response, or why there was none: `timeout`, `closed` or a system error's code. */
export type RequestOutcome = number | string

interface ResponseHead {
  statusCode: number
  shouldKeepAlive: boolean
}

interface Parser extends Record<number, (head?: ResponseHead) => unknown> {
  constructor: { kOnHeadersComplete: number; kOnMessageComplete: number }
  initialize(type: 'RESPONSE'): void
  finish(): void
}

interface AutocannonClient extends EventEmitter {
  conn: Socket
  parser: Parser
  pipelinedRequests: { setHeaders(head?: ResponseHead): void }
  getRequestBuffer(): Buffer
  destroy(): void
  _connect(): void
  _doRequest(): void
  _destroyConnection(): void
}

export interface Autocannon {
  Client: { new (options: object): AutocannonClient; prototype: AutocannonClient }
  requestBuilder(defaults: object): (request: HttpRequest) => Buffer
}

const require = createRequire(import.meta.url)

export function loadAutocannon(): Autocannon {
  const fix = 'Install it with: npm install --save-dev autocannon@9'
  let version: string
  try {
    version = require('autocannon/package.json').version
  } catch {
    throw new Error(`this command needs autocannon, an optional peer that is not installed. ${fix}`)
  }
  if (!version.startsWith('9.')) throw new Error(`this command needs autocannon 9, and found ${version}. ${fix}`)
  return {
    Client: require('autocannon/lib/httpClient.js'),
    requestBuilder: require('autocannon/lib/httpRequestBuilder.js'),
  }
}

/** A request as the bytes to send. */
export interface EncodedRequest {
  bytes: Buffer
  isHead: boolean
}

export function encode({ requestBuilder }: Autocannon, origin: URL, request: HttpRequest): EncodedRequest {
  // Autocannon states no length for an empty body, and some servers answer such a POST with 411.
  const length = !request.body && /^P/.test(request.method) ? { 'Content-Length': '0' } : undefined
  const bytes = requestBuilder({ host: origin.host })({ ...request, headers: { ...request.headers, ...length } })
  return { bytes, isHead: request.method === 'HEAD' }
}

const SKIP_BODY = 1

/** One keep-alive connection with one request at a time. If it closes, it reconnects for the next request. */
export class ClientConnection {
  readonly #client: AutocannonClient
  readonly #original: AutocannonClient
  #open = false
  #request: EncodedRequest | undefined
  #head: ResponseHead | undefined
  #settle: ((outcome: RequestOutcome) => void) | undefined

  constructor({ Client }: Autocannon, origin: URL, timeoutMs: number) {
    const { protocol, hostname, port } = urlToHttpOptions(origin)
    const setupClient = (client: AutocannonClient): void => {
      client._connect = client._doRequest = () => {}
      client.getRequestBuffer = () => this.#request?.bytes ?? Buffer.alloc(0)
    }
    this.#original = Client.prototype
    this.#client = new Client({ protocol, hostname, port, timeout: timeoutMs / 1000, setupClient })
    this.#client.on('connError', (error: NodeJS.ErrnoException) => this.#lose(error.code ?? 'error'))
    this.#client.on('timeout', () => this.#lose('timeout'))
    this.#client.on('response', (status: number) => {
      if (!this.#head?.shouldKeepAlive) this.#shut()
      this.#finish(status)
    })
    this.#fixParser(this.#client.parser)
    this.#connect()
  }

  /** Sends a request, and calls `settle` exactly once. */
  send(request: EncodedRequest, settle: (outcome: RequestOutcome) => void): void {
    this.#request = request
    this.#settle = settle
    if (!this.#open) this.#connect()
    this.#original._doRequest.call(this.#client)
  }

  close(): void {
    this.#settle = undefined
    this.#client.destroy()
  }

  /** Autocannon waits for the body of a HEAD response, and mistakes 103 Early Hints for the final response. */
  #fixParser(parser: Parser): void {
    const { kOnHeadersComplete, kOnMessageComplete } = parser.constructor
    const complete = parser[kOnMessageComplete]
    parser[kOnHeadersComplete] = head => {
      this.#head = head
      this.#client.pipelinedRequests.setHeaders(head)
      return this.#request?.isHead ? SKIP_BODY : 0
    }
    parser[kOnMessageComplete] = () => {
      if (this.#settle && (this.#head?.statusCode ?? 0) >= 200) complete?.()
    }
  }

  #connect(): void {
    this.#client.parser.initialize('RESPONSE')
    this.#original._connect.call(this.#client)
    this.#open = true
    const socket = this.#client.conn.setNoDelay()
    socket.on('end', () => {
      // A body with no stated length ends with its connection.
      this.#client.parser.finish()
      if (this.#client.conn === socket) this.#lose('closed')
    })
  }

  #shut(): void {
    if (this.#open) this.#client._destroyConnection()
    this.#open = false
  }

  #lose(reason: string): void {
    this.#shut()
    this.#finish(reason)
  }

  #finish(outcome: RequestOutcome): void {
    const settle = this.#settle
    this.#settle = undefined
    settle?.(outcome)
  }
}
