import { type Fields, isFields, lacksStatus } from '../entry.js'
import { eventOf, interpret, type Line } from './interpret.js'
import { errorOf, likelyMessageOf } from './pino.js'

const DEEPEST = 3
const MAX_TRIES = 16

/** Scores how much one interpretation of a line says about a request. */
function informationIn(line: Line): number {
  if (line.kind === 'message') return Number(line.id !== undefined) + Number(errorOf(line.fields) !== undefined)
  if (line.kind !== 'record') return 3
  return 3 + Number(!lacksStatus(line)) + Number(line.completedMs !== undefined) + Number(line.path !== '')
}

/** Whether a field holds what is only ever logged at the top of a line. */
const holdsTopKeys = (value: Fields): boolean => 'responseTime' in value || 'reqId' in value || 'err' in value

/** The line with the fields of one of its objects lifted to the top, if that gives more information: pino's `nestedKey`. */
export function findNested(line: Line): Line | undefined {
  const message = likelyMessageOf(line.fields)
  const event = eventOf(message)
  let best: Line | undefined
  let tries = 0
  const search = (outer: Fields, inner: Fields, depth: number): void => {
    for (const key in inner) {
      const value = inner[key]
      if (!isFields(value) || (event === undefined && !holdsTopKeys(value)) || tries++ >= MAX_TRIES) continue
      const { [key]: _, ...rest } = outer
      const lifted = interpret({ ...rest, ...value }, line.json, line.source, message)
      // Under a message of the application's own, a record of splittime's is only being quoted.
      const isQuoted = event === undefined && lifted.kind === 'record' && !lifted.foreign
      if (!isQuoted && informationIn(lifted) > informationIn(best ?? line)) best = lifted
      else if (depth < DEEPEST && best === undefined) search(lifted.fields, value, depth + 1)
    }
  }
  search(line.fields, line.fields, 1)
  return best
}
