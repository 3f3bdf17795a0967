// One request to the upstream, from its first byte to its last: its body, its clock and its cancellation.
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

/** It is also the request's abort signal, which undici takes as an emitter at far less cost than an AbortSignal. */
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

  /** Calls back once, with the upstream's head or with why there is none; or never, if the client leaves first. */
  start(pools: Pools, options: Dispatcher.RequestOptions, callback: UpstreamCallback): void {
    this.#callback = callback
    // undici's own timers tick only twice a second, and cannot tell a quiet event stream from a stalled download.
    this.#timer = setTimeout(() => this.#onTimeout(), this.#timeoutMs)
    this.#cancelOnClose()
    options.path = this.#target
    options.signal = this
    options.body = this.#request.hasBody ? this.#startUpload() : null
    if (this.#request.upgrade) options.upgrade = 'websocket'
    const repeatable = options.body === null && IDEMPOTENT.has(options.method)
    this.#send(pools.keepAlive, options, repeatable ? pools.fresh : undefined)
  }

  /** With a `fallback`, the request goes there once more if its connection turns out to have been closing. */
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
    // A response that is queued behind another hears nothing when the connection goes.
    const { socket } = this.#request
    socket.setMaxListeners(0).on('close', cancel)
    response.on('socket', () => socket.off('close', cancel))
  }

  /** undici destroys a body that it is done with, and the client's own stream must outlive that to get an answer. */
  #startUpload(): PassThrough {
    const request = this.#request
    const upload = request.pipe(new PassThrough())
    request.on('data', this.#restartTimer).on('end', this.#restartTimer)
    // What the upstream did not wait for is read and dropped. Closing on it would reset the connection, answer and all.
    upload.on('close', () => request.unpipe(upload).resume())
    this.#upload = upload
    return upload
  }

  /** undici's `request` has no use for a 101, and its `upgrade` none for a refusal. A proxy must pass on both. */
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
    // A body of no stated length may be a stream of events, which is quiet for as long as it likes.
    if (headers['content-length'] === undefined || statusCode === 101) this.#clearTimer()
    // Not before it flows: a `data` listener would start it, while a postHandle may still hold it.
    else body.once('resume', () => body.on('data', this.#restartTimer)).on('resume', this.#restartTimer)
    callback(null, answer)
  }

  /** Time spent waiting for the client, to send more or to take more, is not held against the upstream. */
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

/** A body's error goes into the record as it is, where undici's "other side closed" would not say which side. */
function blameUpstream(error: Error & { statusCode?: number }): void {
  if (error.statusCode !== undefined) return
  Object.assign(error, { statusCode: 502, message: `The upstream broke off its response: ${error.message}` })
}
