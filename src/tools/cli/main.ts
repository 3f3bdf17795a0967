#!/usr/bin/env node
import { createRequire } from 'node:module'
import { UsageError } from '../terminal/flags.js'
import { printable } from '../terminal/text.js'

/** What each command's file exports. `run` resolves with the exit code. */
interface Command {
  help: string
  /** For a command that passes some of its arguments on to another program. */
  ownArguments?(args: string[]): string[]
  run(args: string[]): Promise<number>
}

// Loaded on demand, so that each command pays only for its own dependencies.
const commands = new Map<string, () => Promise<Command>>([
  ['run', () => import('./run.js')],
  ['view', () => import('./view.js')],
  ['tail', () => import('./tail.js')],
  ['report', () => import('./report.js')],
  ['load', () => import('./load.js')],
  ['proxy', () => import('./proxy.js')],
])

const HELP = `Usage: splittime COMMAND [OPTIONS]

  run -- COMMAND         start a Node app unchanged, and see what makes it slow
  view [FILE...]         a live page: is it slow, where, and why
  tail [FILE...]         follow and filter logs
  report [FILE...]       percentiles for each route, from logs
  load                   the chain's cost, or a latency budget against a URL
  proxy --upstream URL   the same timing in front of any HTTP service

Each command has --help. Examples:
  npx splittime run -- npm start
  npm start | npx splittime tail --slow 250ms
`

function print(text: string): number {
  process.stdout.write(text)
  return 0
}

async function main(name: string | undefined, args: string[]): Promise<number> {
  if (name === '--help' || name === '-h' || name === 'help') return print(HELP)
  if (name === '--version') return print(`${createRequire(import.meta.url)('splittime/package.json').version}\n`)
  const load = commands.get(name ?? '')
  if (load === undefined) {
    process.stderr.write(
      `splittime: ${name ? `there is no command "${printable(name)}"` : 'name a command'}\n\n${HELP}`,
    )
    return 2
  }
  try {
    const command = await load()
    const own = command.ownArguments?.(args) ?? args
    return own.includes('--help') || own.includes('-h') ? print(command.help) : await command.run(args)
  } catch (error) {
    const message = (error instanceof Error ? error.message : String(error)).split('\n').map(printable).join('\n')
    const wrongUsage = error instanceof UsageError
    process.stderr.write(`splittime ${name}: ${message}\n${wrongUsage ? `See: splittime ${name} --help\n` : ''}`)
    return wrongUsage ? 2 : 1
  }
}

process.exitCode = await main(process.argv[2], process.argv.slice(3))
