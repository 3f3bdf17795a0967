// What the page's script gets, from the server or from a saved page.
import type { DashboardData } from './dashboard-data.js'
import type { RequestDetail } from './request-detail.js'
import type { StoreSnapshot } from './store/snapshot.js'

/** How the log is being read. */
export interface LogState {
  names: string[]
  reading: 'loading' | 'following' | 'ended' | 'saved'
  /** While loading, from 0 to 1. */
  progress?: number
  /** While the files are read again to answer a filter, from 0 to 1. */
  rescanProgress?: number
  /** Whether `/api/source` gives source lines. */
  servesSource?: boolean
  /** What a reader must know to trust the figures. */
  notes: string[]
  /** Why reading stopped early. */
  failure?: string
  /** Why none of the lines that were read is a request. */
  whyEmpty?: string
}

/** The answer to `/api/picture`. With `seen=VERSION`, it is 204 until there is something new. */
export interface Update {
  version: string
  state: LogState
  picture: DashboardData
}

/** The answer to `/api/story`. */
export interface DetailUpdate {
  version: string
  story: RequestDetail
}

/** The data in a saved page. */
export interface SavedPageData {
  state: LogState
  snapshot: StoreSnapshot
}

/** The answer to `/api/source`: the lines around a line of the app's code. */
export interface SourceExcerpt {
  /** Absolute, for the link to an editor. */
  path: string
  line: number
  /** The number of the first of `lines`. */
  firstLine: number
  lines: string[]
  /** When the file last changed, in milliseconds since the epoch. */
  modified: number
}
