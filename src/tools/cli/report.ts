import { report } from '../logs/report.js'
import { parseFlags, UsageError } from '../terminal/flags.js'
import { FILTER_HELP, LOG_FLAGS, parseLogJob } from './log-flags.js'

export const help = `Usage: splittime report [OPTIONS] [FILE...]

For each method and route: the count, error and abort rates, p50, p95, p99,
maximum and share of total time. Then the causes, calls and stalls that cost
most, and the slowest requests, with their IDs.

Reads the same logs as splittime tail. With no FILE, or -, standard input.

  -f, --follow      keep reading; on a terminal, a live table
  --json            print the report as JSON
  --html FILE       write the page of splittime view, as one self-contained file

${FILTER_HELP}

Examples:
  npx splittime report app.log app.log.1.gz --since 1h
  docker compose logs api | npx splittime report --html report.html
`

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseFlags(args, { ...LOG_FLAGS, html: { type: 'string' } })
  if (values.html === '' || values.html === '-') throw new UsageError('--html takes a file, such as report.html')
  const page =
    values.html === undefined
      ? undefined
      : { path: values.html, collector: (await import('../view/saved-page.js')).collectPage() }
  return report({ ...parseLogJob(values, positionals), json: values.json === true, page })
}
