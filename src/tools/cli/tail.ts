import { tail } from '../logs/tail.js'
import { parseFlags, UsageError } from '../terminal/flags.js'
import { FILTER_HELP, LOG_FLAGS, parseLogJob } from './log-flags.js'

export const help = `Usage: splittime tail [OPTIONS] [FILE...]

Prints one line for each request: time, ID, method, path, status, the time to
the response and to completion, and a bar of the splits:
  ░ before the handler  ▒ body  █ handler  ▓ after the handler  ▄ write

Reads the logs of splittime, Fastify and pino-http, also gzipped or as Docker,
Kubernetes and the journal print them. With no FILE, or -, standard input.
Several files are merged by time, and lines that they share are shown once.

  -f, --follow      keep reading as the files grow, through rotation
  --id ID           all that is known of one request: its splits, profile,
                    calls and error
  --json            print the matching records unchanged

${FILTER_HELP}

Examples:
  npm start | npx splittime tail
  npx splittime tail -f app.log --slow 250ms
  npx splittime tail app.log --id 3f2a9c1e
`

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseFlags(args, { ...LOG_FLAGS, id: { type: 'string' } })
  const id = values.id?.trim()
  if (id === '') throw new UsageError('--id takes a request ID, as tail or report shows it')
  return tail({ ...parseLogJob(values, positionals), id, json: values.json === true })
}
