import type { App, Scraper } from '../metrics/app.js'

type Hook = () => void | Promise<void>

/** A Node server as the timing code sees an app. Unlike a Fastify app, it can listen again after it has closed. */
export class Lifecycle implements App {
  readonly server: object
  readonly prefix = ''
  scrape: { path: string; scraper: Scraper } | undefined = undefined
  readonly #ready: Hook[] = []
  readonly #closing: Hook[] = []
  readonly #close: Hook[] = []
  #running = false
  #lastTransition: Promise<void> = Promise.resolve()

  constructor(server: object) {
    this.server = server
  }

  onReady(hook: Hook): void {
    this.#ready.push(hook)
  }

  onClosing(hook: () => void): void {
    this.#closing.push(hook)
  }

  /** The last to be added runs first. */
  onClose(hook: Hook): void {
    this.#close.unshift(hook)
  }

  addScrapeRoute(path: string, _url: string, scraper: Scraper): void {
    this.scrape = { path, scraper }
  }

  start(): Promise<void> {
    return this.#transition(true, this.#ready)
  }

  closing(): void {
    for (const hook of this.#closing) hook()
  }

  stop(): Promise<void> {
    return this.#transition(false, this.#close)
  }

  /** One change at a time, as a server may listen again while it is still being closed. */
  #transition(running: boolean, hooks: Hook[]): Promise<void> {
    const change = this.#lastTransition.then(async () => {
      if (this.#running === running) return
      this.#running = running
      for (const hook of hooks) await hook()
    })
    this.#lastTransition = change.catch(() => {})
    return change
  }
}
