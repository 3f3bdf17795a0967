import type { PageCollector } from '../logs/report.js'
import type { Summary } from '../logs/summary/summary.js'
import { renderView } from './document.js'
import { Store } from './store/store.js'

/** Small enough to attach to a ticket. */
const SAVED_BYTES = 6e6

/** Makes the page of `report --html`. `summary` is the report's own. */
export function collectPage(summary: Summary): PageCollector {
  const store = new Store(SAVED_BYTES, { summary })
  return {
    add: (entry, counted) => store.add(entry, counted),
    render({ report, notes, names }) {
      const snapshot = store.snapshot(report)
      // The file gets shared, so it must hold no line of a request that the filters left out.
      const ids = new Set(snapshot.entries.map(entry => entry.id))
      const lines = snapshot.lines.filter(line => ids.has(line.id))
      return renderView({ state: { names, notes, reading: 'saved' }, snapshot: { ...snapshot, lines } }).html
    },
  }
}
