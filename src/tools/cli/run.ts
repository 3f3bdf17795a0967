import { checkConfigFile, checkLogFile } from '../../register/variables.js'
import { runAttached } from '../run/run.js'
import { parseDuration, parseFlags, parseInteger, UsageError } from '../terminal/flags.js'

export const help = `Usage: splittime run [OPTIONS] -- COMMAND [ARGUMENT...]

Starts a Node app with splittime attached, and serves the live page. The app
needs no change, and keeps its input, output, signals and exit code. When it
ends, the findings that cost most are printed, each with its line of code.

  --log FILE            append the records here; default a temporary file
  --slow DURATION       explain requests that take longer; default 100ms
  --metrics-port PORT   serve Prometheus metrics on this port of 127.0.0.1
  --config FILE         a module whose default export is the timing options
  --port PORT           of the page; default 4100, or a free one if it is taken
  --host HOST           of the page; default 127.0.0.1. On an address that is
                        not loopback, the page needs a token, which is printed

Examples:
  npx splittime run -- npm start
  npx splittime run --slow 250ms --log app.log -- node server.js

In production, attach without the page:
  node --import splittime/register server.js
`

const FLAGS = {
  log: { type: 'string' },
  slow: { type: 'string' },
  'metrics-port': { type: 'string' },
  config: { type: 'string' },
  port: { type: 'string' },
  host: { type: 'string', default: '127.0.0.1' },
} as const

/** The command begins after `--`, or else at the first argument that is neither a flag nor a flag's value. */
function splitArguments(args: string[]): { flags: string[]; command: string[] } {
  let at = 0
  while (args[at]?.startsWith('-') && args[at] !== '--') {
    at += Object.hasOwn(FLAGS, (args[at] as string).slice(2)) ? 2 : 1
  }
  return { flags: args.slice(0, at), command: args.slice(args[at] === '--' ? at + 1 : at) }
}

/** The arguments that are splittime's. A `--help` among the others is the app's. */
export const ownArguments = (args: string[]): string[] => splitArguments(args).flags

function parseFile(flag: string, path: string | undefined, check: typeof checkLogFile): string | undefined {
  try {
    return path === undefined ? undefined : check(flag, path)
  } catch (error) {
    throw new UsageError((error as Error).message)
  }
}

export async function run(args: string[]): Promise<number> {
  const { flags, command } = splitArguments(args)
  const { values } = parseFlags(flags, FLAGS)
  const [program, ...programArgs] = command
  if (!program) throw new UsageError('name the command that starts your app, as in: splittime run -- npm start')
  const host = values.host.trim().replace(/^\[(.*)\]$/, '$1')
  if (host === '') throw new UsageError('--host takes an address or a name, such as 127.0.0.1 or 0.0.0.0')
  const parsePort = (flag: string, text: string | undefined): number | undefined =>
    text === undefined ? undefined : parseInteger(flag, text, 0, 65_535)
  return runAttached({
    program,
    args: programArgs,
    host,
    port: parsePort('--port', values.port),
    log: parseFile('--log', values.log, checkLogFile),
    slowMs: values.slow === undefined ? undefined : parseDuration('--slow', values.slow),
    metricsPort: parsePort('--metrics-port', values['metrics-port']),
    config: parseFile('--config', values.config, checkConfigFile),
  }).finally(() => {
    // The config module was loaded to check it, and may have left a timer or a connection open.
    setTimeout(() => process.exit()).unref()
  })
}
