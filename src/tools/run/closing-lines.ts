import type { RunStatus } from '../../register/run-status.js'
import { topFindings } from '../logs/top-findings.js'
import { countOf } from '../numbers/format.js'

const FINDINGS_SHOWN = 5

const NO_SERVER = [
  'saw no server: no Node process of this command listened for HTTP.',
  'If one did, check that it runs on Node 20.19 or later, outside any container, and that no script replaces NODE_OPTIONS.',
]
const TIMED_BY_APP = [
  'saw no request, because the app already has splittime and writes its records to its own log.',
  'To see those, pipe the log in: npm start | npx splittime view',
]
const NO_REQUEST = [
  'saw a server, but no request. Run this again, and use the app in a browser or with curl meanwhile.',
]

/** What `run` says when the app has ended. `since` leaves out the records of earlier runs. */
export async function closingLines(log: string, since: number, statuses: RunStatus[]): Promise<string[]> {
  const { requests, lines } = await topFindings([log], FINDINGS_SHOWN, since)
  if (requests === 0) {
    return statuses.includes('timed-by-app') ? TIMED_BY_APP : statuses.includes('timed') ? NO_REQUEST : NO_SERVER
  }
  return [
    `${countOf(requests, 'request')}. What cost most:`,
    ...lines.map(line => `  ${line}`),
    `to see it all again: npx splittime view ${/\s/.test(log) ? `"${log}"` : log}`,
  ]
}
