import type { App, Scraper } from '../metrics/app.js'

type LifecycleHook = () => void | Promise<void>

/** The start and stop hooks of a Node server. Unlike a Fastify app, a server can listen again after it has closed. */
export class Lifecycle implements App {
  readonly server: object
  readonly prefix = ''
  scrape: { path: string; scraper: Scraper } | undefined = undefined
  readonly #ready: LifecycleHook[] = []
  readonly #closing: LifecycleHook[] = []
  readonly #close: LifecycleHook[] = []
  #running = false
  #lastTransition: Promise<void> = Promise.resolve()

  constructor(server: object) {
    this.server = server
  }

  onReady(hook: LifecycleHook): void {
    this.#ready.push(hook)
  }

  onClosing(hook: () => void): void {
    this.#closing.push(hook)
  }

  /** Close hooks run in the reverse order of their registration. */
  onClose(hook: LifecycleHook): void {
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

  /** Starts and stops run one at a time, as a server may listen again while it is still being closed. */
  #transition(running: boolean, hooks: LifecycleHook[]): Promise<void> {
    const change = this.#lastTransition.then(async () => {
      if (this.#running === running) return
      this.#running = running
      for (const hook of hooks) await hook()
    })
    this.#lastTransition = change.catch(() => {})
    return change
  }
}
