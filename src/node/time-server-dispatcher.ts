import type { IncomingMessage } from 'node:http'
import type { Server } from 'node:net'
import type { Scraper } from '../metrics/app.js'
import { timeSplit } from '../timing/split.js'
import type { Timing } from '../timing/timing.js'
import type { Exchange } from '../wire/exchange.js'
import { http2StreamOf } from '../wire/response.js'
import { type Emit, RequestDispatcher } from './dispatcher.js'
import type { Lifecycle } from './lifecycle.js'
import { canMaskEarly, type TimingOptions } from './options.js'
import { pathOf } from './path.js'
import type { RouteTable } from './route-table.js'

/** The dispatcher of `timeServer`, which also answers scrapes and gives the app `req.id` and `req.split`. */
export class TimeServerDispatcher extends RequestDispatcher {
  readonly #lifecycle: Lifecycle

  constructor(server: Server, routes: RouteTable, lifecycle: Lifecycle, options: TimingOptions<never>) {
    super(server, routes, { canMaskEarly: canMaskEarly(options), guessesRoutes: false, writesAtOnce: false })
    this.#lifecycle = lifecycle
  }

  override dispatch(exchange: Exchange, emit: Emit, args: unknown[]): boolean {
    const { scrape } = this.#lifecycle
    if (scrape === undefined || args[0] === 'upgrade' || !this.isNew(exchange) || !asksFor(exchange, scrape.path)) {
      return super.dispatch(exchange, emit, args)
    }
    exchange.claimed = true
    this.#answerScrape(exchange, scrape.scraper)
    return true
  }

  protected override startTiming(exchange: Exchange): Timing {
    const timing = super.startTiming(exchange)
    exchange.req.id = timing.id
    exchange.req.split = ((name, work) => timeSplit(exchange, name, work)) as IncomingMessage['split']
    return timing
  }

  async #answerScrape(exchange: Exchange, scraper: Scraper): Promise<void> {
    const { req, res } = exchange
    // A scraper that gives up must not end the process.
    http2StreamOf(exchange)?.on('error', () => {})
    try {
      const { headers, body } = await scraper(req.headers)
      res.writeHead(200, { ...headers, 'content-length': body.length }).end(body)
    } catch (error) {
      this.settings.log.fault('The metrics could not be scraped', error)
      res.writeHead(500, { 'content-type': 'text/plain' }).end('The metrics could not be scraped\n')
    }
  }
}

function asksFor({ req: { url = '', method } }: Exchange, path: string): boolean {
  return url.includes(path) && pathOf(url) === path && (method === 'GET' || method === 'HEAD')
}
