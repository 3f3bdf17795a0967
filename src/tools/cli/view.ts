import { isatty } from 'node:tty'
import { parseFlags, parseInteger, UsageError } from '../terminal/flags.js'
import { view } from '../view/view.js'

export const help = `Usage: splittime view [OPTIONS] [FILE...]

Follows logs and serves a live page: traffic, errors and percentiles over time,
what changed, what to fix first, and each slow request's line of code.

Reads the same logs as splittime tail. With no FILE, or -, standard input.
From a pipe, every line that is not about a request is passed on to standard
output, so the app's own messages and errors stay visible.

  --port PORT   default 4100; 0 takes a free one
  --host HOST   default 127.0.0.1. On an address that is not loopback, the page
                needs a token, which is made and printed with its address

Examples:
  npm start | npx splittime view
  npx splittime view app.log.1.gz app.log
  kubectl logs -f -l app=shop --prefix | npx splittime view
`

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseFlags(args, {
    port: { type: 'string', default: '4100' },
    host: { type: 'string', default: '127.0.0.1' },
  })
  const port = parseInteger('--port', values.port, 0, 65_535)
  const host = values.host.trim().replace(/^\[(.*)\]$/, '$1')
  if (host === '') throw new UsageError('--host takes an address or a name, such as 127.0.0.1 or 0.0.0.0')
  if (positionals.length === 0 && isatty(0)) throw new UsageError('name a log file, or pipe a log in')
  return view({ files: [...new Set(positionals)], host, port })
}
