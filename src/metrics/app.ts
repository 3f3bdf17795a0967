import type { IncomingHttpHeaders } from 'node:http'
import type { Scrape } from './scrape.js'

export type Scraper = (headers: IncomingHttpHeaders) => Promise<Scrape>

/** What serving metrics needs of the app that they are about. Each binding has its own. */
export interface App {
  /** The same for all parts of one app. */
  readonly server: object
  /** What the paths of its routes begin with. */
  readonly prefix: string
  onReady(work: () => void | Promise<void>): void
  /** When it stops taking requests. */
  onClosing(work: () => void): void
  /** When its last request is over. */
  onClose(work: () => void | Promise<void>): void
  /** Answers `GET` at the path, which `url` has with the prefix. Those requests are neither timed nor logged. */
  addScrapeRoute(path: string, url: string, scraper: Scraper): void
}

/** Where the metrics say what went wrong, or where they can be found. */
export interface Notices {
  line(level: 'info' | 'warn', fields: object, message: string): void
  fault(message: string, thrown?: unknown): void
}
