// What the page's script gets, from the server or from a saved page.
import type { DashboardData } from './dashboard-data.js'
import type { StoreSnapshot } from './store/snapshot.js'

/** The log itself, whatever the filters. */
export interface LogState {
  names: string[]
  reading: 'loading' | 'following' | 'ended' | 'saved'
  /** While loading, from 0 to 1. */
  progress?: number
  /** What a reader must know to trust the figures. */
  notes: string[]
  /** Why reading stopped early. */
  failure?: string
  /** Why lines were read, and none is a request. */
  whyEmpty?: string
}

/** The answer to `/api/picture`. With `seen=VERSION`, it is 204 until there is something new. */
export interface Update {
  version: string
  state: LogState
  picture: DashboardData
}

/** The data in a saved page. */
export interface SavedPageData {
  state: LogState
  snapshot: StoreSnapshot
}
