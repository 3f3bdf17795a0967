// One request to the upstream, with its body, its timeout and its cancellation.
import { EventEmitter } from 'node:events'
import type { IncomingHttpHeaders, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { PassThrough, Readable } from 'node:stream'
import { DecoratorHandler, type Dispatcher } from 'undici'
import { badResponse, type ProxyError, timedOut, upstreamFailed } from '../errors.js'
import type { ProxyRequest } from '../request.js'
import { type Pools, wasStale } from './connections.js'
import { hasUnsupportedEncoding } from './headers.js'

export interface UpstreamResponse {
  statusCode: number
  headers: IncomingHttpHeaders
  body: Readable
  /** Filled in when the body ends. */
  trailers?: Record<string, string>
}

export type UpstreamCallback = (error: ProxyError | null, answer?: UpstreamResponse) => void

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE'])

/** The call is its own abort signal: undici accepts an EventEmitter, which costs far less than an AbortSignal. */
export class UpstreamCall extends EventEmitter {
  answer: UpstreamResponse | undefined
  readonly #request: ProxyRequest
  readonly #response: ServerResponse
  readonly #target: string
  readonly #timeoutMs: number
  #callback: UpstreamCallback | undefined
  #timer: NodeJS.Timeout | undefined
  #upload: PassThrough | undefined

  constructor(request: ProxyRequest, response: ServerResponse, target: string, timeoutMs: number) {
    super()
    this.#request = request
    this.#response = response
    this.#target = target
    this.#timeoutMs = timeoutMs
  }

  /** Calls back once, with the upstream's response or an error. Never calls back if the client disconnects first. */
  start(pools: Pools, options: Dispatcher.RequestOptions, callback: UpstreamCallback): void {
    this.#callback = callback
    // undici's timeouts are only accurate to half a second, and cannot tell a quiet event stream from a stalled
    // download.
    this.#timer = setTimeout(() => this.#onTimeout(), this.#timeoutMs)
    this.#cancelOnClose()
    options.path = this.#target
    options.signal = this
    options.body = this.#request.hasBody ? this.#startUpload() : null
    if (this.#request.upgrade) options.upgrade = 'websocket'
    const repeatable = options.body === null && IDEMPOTENT.has(options.method)
    this.#send(pools.keepAlive, options, repeatable ? pools.fresh : undefined)
  }

  /** Retries once on `fallback` if the upstream closed the keep-alive connection just as it was reused. */
  #send(pool: Dispatcher, options: Dispatcher.RequestOptions, fallback?: Dispatcher): void {
    const dispatcher = this.#request.upgrade ? this.#acceptingUpgrade(pool) : pool
    dispatcher.request(options, (error: NodeJS.ErrnoException | null, answer) => {
      if (error === null) this.#onResponse(answer as UpstreamResponse)
      else if (fallback && this.#callback && wasStale(error)) this.#send(fallback, options)
      else this.#fail(error.code === 'UND_ERR_CONNECT_TIMEOUT' ? timedOut(this.#timeoutMs) : upstreamFailed(error))
    })
  }

  #cancelOnClose(): void {
    const response = this.#response
    const cancel = (): void => {
      this.#callback = undefined
      this.#stop()
    }
    response.on('close', cancel)
    if (response.socket !== null) return
    // A pipelined response that waits behind another gets no `close` event, so listen on the socket until its turn.
    const { socket } = this.#request
    socket.setMaxListeners(0).on('close', cancel)
    response.on('socket', () => socket.off('close', cancel))
  }

  /** undici destroys the body stream when it is done, which would close the client's connection. So it gets a copy. */
  #startUpload(): PassThrough {
    const request = this.#request
    const upload = request.pipe(new PassThrough())
    request.on('data', this.#restartTimer).on('end', this.#restartTimer)
    // If the upstream answers early, drain the rest. Closing instead would reset the connection and lose the response.
    upload.on('close', () => request.unpipe(upload).resume())
    this.#upload = upload
    return upload
  }

  /** undici's `request` rejects a 101, and its `upgrade` rejects any other status. A proxy must pass on both. */
  #acceptingUpgrade(pool: Dispatcher): Dispatcher {
    const onRequestUpgrade: Dispatcher.DispatchHandler['onRequestUpgrade'] = (_, statusCode, headers, socket) => {
      socket.on('error', () => socket.destroy())
      const accepted = String(headers.upgrade).toLowerCase() === 'websocket'
      if (accepted && this.#callback !== undefined) {
        this.#request.tunnel = socket as Socket
        this.#onResponse({ statusCode, headers: headers as IncomingHttpHeaders, body: Readable.from([]) })
      } else {
        socket.destroy()
        this.#fail(badResponse('it switched to a protocol other than WebSocket'))
      }
    }
    return pool.compose(
      dispatch => (options, handler) =>
        dispatch(options, Object.assign(new DecoratorHandler(handler), { onRequestUpgrade })),
    )
  }

  readonly #restartTimer = (): void => {
    this.#timer?.refresh()
  }

  #onResponse(answer: UpstreamResponse): void {
    const callback = this.#callback
    const { statusCode, headers, body } = answer
    body.on('error', blameUpstream)
    if (callback === undefined) return
    if (hasUnsupportedEncoding(headers)) {
      this.#fail(badResponse('its Transfer-Encoding was not chunked'))
      return
    }
    this.#callback = undefined
    this.answer = answer
    // A body without Content-Length may be an event stream, which can be silent for any length of time.
    if (headers['content-length'] === undefined || statusCode === 101) this.#clearTimer()
    // Wait for `resume`: a `data` listener would start the flow while a `postHandle` may still be holding the body.
    else body.once('resume', () => body.on('data', this.#restartTimer)).on('resume', this.#restartTimer)
    callback(null, answer)
  }

  /**
   * Restarts the timer if the proxy is waiting for the client to send or read, since that is not the upstream's fault.
   */
  #onTimeout(): void {
    const body = this.answer?.body
    const upload = this.#upload
    const awaitsUpload = upload !== undefined && !upload.writableEnded && !upload.writableNeedDrain && !upload.destroyed
    if (awaitsUpload || (body !== undefined && body.readableFlowing !== true)) this.#restartTimer()
    else if (body === undefined) this.#fail(timedOut(this.#timeoutMs))
    else body.destroy(timedOut(this.#timeoutMs))
  }

  #fail(error: ProxyError): void {
    const callback = this.#callback
    this.#callback = undefined
    this.#stop()
    callback?.(error)
  }

  #clearTimer(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
  }

  #stop(): void {
    this.#clearTimer()
    if (!this.answer?.body.readableEnded) this.emit('abort')
    this.#upload?.destroy()
    this.#request.tunnel?.destroy()
  }
}

/** Rewords a response body's error for the log. undici's "other side closed" does not say which side. */
function blameUpstream(error: Error & { statusCode?: number }): void {
  if (error.statusCode !== undefined) return
  Object.assign(error, { statusCode: 502, message: `The upstream broke off its response: ${error.message}` })
}
