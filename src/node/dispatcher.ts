import type { TLSSocket } from 'node:tls'
import type { Scraper } from '../metrics/app.js'
import { RouteTiming } from '../timing/route-timing.js'
import type { Settings } from '../timing/set-up.js'
import { Timing } from '../timing/timing.js'
import { bindEvents, within } from '../wire/context.js'
import { type Exchange, Segment } from '../wire/exchange.js'
import { http2StreamOf } from '../wire/response.js'
import type { ServerHost } from '../wire/servers.js'
import { Express } from './express/express.js'
import type { Lifecycle } from './lifecycle.js'
import type { TimingOptions } from './options.js'
import { pathOf } from './path.js'
import { NodeRequestState } from './request-state.js'

/** Calls the app's listeners. */
type Emit = (args: unknown[]) => boolean

/** Takes each request of one server before the app does. */
export class RequestDispatcher implements ServerHost {
  readonly #life: Lifecycle
  readonly #settings: Settings
  readonly #unrouted: RouteTiming
  readonly #express: Express
  /** Not if the only templates are those that the `route` option gives when a request is over. */
  readonly #maskable: boolean

  constructor(life: Lifecycle, settings: Settings, { route, templates, secretParams }: TimingOptions<never>) {
    this.#life = life
    this.#settings = settings
    this.#unrouted = new RouteTiming(settings)
    this.#express = new Express(life.server, settings)
    this.#maskable = route === undefined || templates !== undefined || secretParams === false
    for (const template of templates ?? []) settings.secrets.learn(template)
  }

  receive(exchange: Exchange, emit: Emit, args: unknown[]): boolean {
    const { scrape } = this.#life
    if (scrape === undefined || !this.#isNew(exchange) || !asksFor(exchange, scrape.path))
      return this.admit(exchange, emit, args)
    exchange.claimed = true
    this.#answerScrape(exchange, scrape.scraper)
    return true
  }

  admit(exchange: Exchange, emit: Emit, args: unknown[]): boolean {
    if (!this.#isNew(exchange)) return emit(args)
    exchange.claimed = true
    const visit = new NodeRequestState(this.#time(exchange), this.#maskable)
    const trail = this.#express.follow(visit)
    if (!this.#express.isListener) exchange.enter(Segment.handler)
    bindEvents(exchange)
    const heard = within(visit, dispatch, emit, args)
    // Under Express the line waits for the route.
    if (!trail.begun) visit.call()
    return heard
  }

  /** Node has answered by itself, as it does when `Host` is missing. */
  unrouted(exchange: Exchange): void {
    exchange.url = exchange.req.url ?? ''
    this.#express.learnAround(exchange.url)
    this.#time(exchange)
  }

  clientError(code: string): void {
    this.#settings.metrics.countClientError(code)
  }

  /** A listener may pass a request on, as from `checkContinue` to `request`, and the Fastify plugin may have it. */
  #isNew(exchange: Exchange): boolean {
    return !exchange.claimed && exchange.host === this
  }

  #time(exchange: Exchange): Timing {
    const secure = (exchange.req.socket as TLSSocket | undefined)?.encrypted === true
    return new Timing(exchange, this.#unrouted, secure, exchange.arrivedAt)
  }

  async #answerScrape(exchange: Exchange, scraper: Scraper): Promise<void> {
    const { req, res } = exchange
    // A scraper that gives up must not end the process.
    http2StreamOf(exchange)?.on('error', () => {})
    try {
      const { headers, body } = await scraper(req.headers)
      res.writeHead(200, { ...headers, 'content-length': body.length }).end(body)
    } catch (error) {
      this.#settings.log.fault('The metrics could not be scraped', error)
      res.writeHead(500, { 'content-type': 'text/plain' }).end('The metrics could not be scraped\n')
    }
  }
}

function asksFor({ req: { url = '', method } }: Exchange, path: string): boolean {
  return url.includes(path) && pathOf(url) === path && (method === 'GET' || method === 'HEAD')
}

function dispatch(visit: NodeRequestState, emit: Emit, args: unknown[]): boolean {
  try {
    return emit(args)
  } catch (thrown) {
    // It goes on to end the process, or to the app's `uncaughtException`.
    visit.fail(thrown)
    throw thrown
  }
}
