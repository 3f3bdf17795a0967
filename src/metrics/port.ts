// The server behind `metricsPort`.
import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { badOption } from '../options.js'
import type { Notices, Scraper } from './app.js'

export class MetricsServer {
  /** While the app shuts down, `/healthz` answers 503. */
  closing = false
  readonly #path: string
  readonly #log: Notices
  readonly #server: Server

  constructor(path: string, scraper: Scraper, log: Notices) {
    this.#path = path
    this.#log = log
    this.#server = createServer((request, response) => {
      const requested =
        request.method === 'GET' || request.method === 'HEAD' ? request.url?.split('?', 1)[0] : undefined
      const sendText = (status: number, text: string): unknown =>
        response.writeHead(status, { 'content-type': 'text/plain' }).end(`${text}\n`)
      if (requested === path) {
        scraper(request.headers).then(
          ({ headers, body }) => response.writeHead(200, headers).end(body),
          error => {
            log.fault('The metrics could not be scraped', error)
            sendText(500, 'The metrics could not be scraped')
          },
        )
      } else if (requested === '/healthz') sendText(this.closing ? 503 : 200, this.closing ? 'closing' : 'ok')
      else sendText(404, `This port serves ${path} and /healthz`)
    })
    // Tells splittime/register not to time this server.
    Reflect.set(this.#server, Symbol.for('splittime.timed'), true)
  }

  async listen(port: number, host: string): Promise<void> {
    // Unreferenced, so that it does not keep the process alive when the app's own port turns out to be taken.
    await once(this.#server.listen(port, host).unref(), 'listening').catch(error => {
      throw Object.assign(
        badOption(`the metrics cannot listen on ${host}:${port} (${error.code}). Choose another timing.metricsPort`),
        { cause: error },
      )
    })
    const bound = this.#server.address() as AddressInfo
    const url = `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}${this.#path}`
    this.#log.line('info', { url }, `metrics are at ${url}`)
  }

  async close(): Promise<void> {
    const closed = new Promise(resolve => this.#server.close(resolve))
    this.#server.closeAllConnections()
    await closed
  }
}
