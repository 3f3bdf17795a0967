import { report } from '../logs/report.js'
import { parseFlags, UsageError } from '../terminal/flags.js'
import { FILTER_HELP, LOG_FLAGS, parseLogJob } from './log-flags.js'

export const help = `Usage: splittime report [OPTIONS] [FILE...]

For each method and route: the count, error and abort rates, p50, p95, p99,
maximum and share of total time. Then what changed and when, the errors, the
causes, calls and stalls that cost most, and the slowest requests.

Reads the same logs as splittime tail. With no FILE, or -, standard input.

  -f, --follow      keep reading; on a terminal, a live table
  --json            print the report as JSON
  --by NAME         also give the figures for each value of a field, such as
                    userId or user.plan
  --speedscope FILE write the slow requests' profiles for speedscope.app
  --html FILE       write the page of splittime view, as one self-contained file

${FILTER_HELP}

Examples:
  npx splittime report app.log app.log.1.gz --since 1h
  npx splittime report app.log --exclude /health --by user.plan
  docker compose logs api | npx splittime report --html report.html
`

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseFlags(args, {
    ...LOG_FLAGS,
    html: { type: 'string' },
    by: { type: 'string' },
    speedscope: { type: 'string' },
  })
  if (values.html === '' || values.html === '-') throw new UsageError('--html takes a file, such as report.html')
  const { speedscope } = values
  if (speedscope === '' || speedscope === '-') throw new UsageError('--speedscope takes a file, such as profile.json')
  if (speedscope !== undefined && speedscope === values.html)
    throw new UsageError('give --html and --speedscope a file each')
  const by = values.by?.trim()
  if (by === '' || by?.includes('=')) {
    throw new UsageError(
      "--by takes a field's name, such as userId or user.plan. To keep one value, use --field NAME=VALUE",
    )
  }
  const page =
    values.html === undefined
      ? undefined
      : { path: values.html, collector: (await import('../view/saved-page.js')).collectPage }
  return report({ ...parseLogJob(values, positionals), json: values.json === true, by, speedscope, page })
}
