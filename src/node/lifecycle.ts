import type { App, Scraper } from '../metrics/app.js'

type Work = () => void | Promise<void>

/** A Node server as the timing code sees an app. Unlike a Fastify app, it can listen again after it has closed. */
export class Lifecycle implements App {
  readonly server: object
  readonly prefix = ''
  scrape: { path: string; scraper: Scraper } | undefined = undefined
  readonly #ready: Work[] = []
  readonly #closing: Work[] = []
  readonly #close: Work[] = []
  #running = false
  #lastChange: Promise<void> = Promise.resolve()

  constructor(server: object) {
    this.server = server
  }

  onReady(work: Work): void {
    this.#ready.push(work)
  }

  onClosing(work: () => void): void {
    this.#closing.push(work)
  }

  /** The last to be added runs first. */
  onClose(work: Work): void {
    this.#close.unshift(work)
  }

  addScrapeRoute(path: string, _url: string, scraper: Scraper): void {
    this.scrape = { path, scraper }
  }

  start(): Promise<void> {
    return this.#change(true, this.#ready)
  }

  closing(): void {
    for (const work of this.#closing) work()
  }

  stop(): Promise<void> {
    return this.#change(false, this.#close)
  }

  /** One change at a time, as a server may listen again while it is still being closed. */
  #change(running: boolean, works: Work[]): Promise<void> {
    const change = this.#lastChange.then(async () => {
      if (this.#running === running) return
      this.#running = running
      for (const work of works) await work()
    })
    this.#lastChange = change.catch(() => {})
    return change
  }
}
