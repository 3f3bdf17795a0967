import type { RecordEntry } from '../entry.js'
import { routeOf } from '../routes.js'
import { bounded } from './costs.js'
import { type Figures, figuresOf } from './figures.js'
import { Row } from './row.js'
import { TopK } from './top-k.js'

const MAX_STREAM_ROUTES = 200

/** The event streams and upgraded connections of one route. The durations are how long they stayed open. */
export interface StreamFigures extends Figures {
  method: string
  route: string
}

export class Streams {
  readonly #rows = new TopK<Row>(MAX_STREAM_ROUTES, row => row.count)

  add(record: RecordEntry): void {
    const method = bounded(record.method || '?')
    const route = bounded(routeOf(record))
    const row = this.#rows.at(`${method} ${route}`, () => new Row(method, route))
    row.add(record)
    if (record.completedMs !== undefined) row.durations.add(record.completedMs, record.weight)
  }

  /** Most frequent first. */
  list(): StreamFigures[] {
    return this.#rows.values().map(row => ({ method: row.method, route: row.route, ...figuresOf(row) }))
  }
}
