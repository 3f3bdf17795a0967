import type { IncomingHttpHeaders } from 'node:http'
import type { Scrape } from './scrape.js'

export type Scraper = (headers: IncomingHttpHeaders) => Promise<Scrape>

/** What the metrics need from an app. The Fastify plugin and `timeServer` each implement it. */
export interface App {
  /** Identifies the app: all of its plugins share one server. */
  readonly server: object
  /** The prefix of the app's route paths. */
  readonly prefix: string
  onReady(work: () => void | Promise<void>): void
  /** Runs when the app stops accepting requests. */
  onClosing(work: () => void): void
  /** Runs after the app's last request has ended. */
  onClose(work: () => void | Promise<void>): void
  /** Serves `GET path`. `url` is the same path with the prefix. Scrapes are neither timed nor logged. */
  addScrapeRoute(path: string, url: string, scraper: Scraper): void
}

/** The part of the log that the metrics write their warnings and notices to. */
export interface Notices {
  line(level: 'info' | 'warn', fields: object, message: string): void
  fault(message: string, thrown?: unknown): void
}
