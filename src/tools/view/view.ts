import { setFlagsFromString } from 'node:v8'
import { findInputs } from '../logs/input/files.js'
import { warner } from '../logs/job.js'
import { LiveLog } from './live-log.js'
import { serve } from './server.js'

export interface ViewJob {
  /** None, or `-`, is standard input. */
  files: string[]
  host: string
  port: number
}

/** Serves the live page until a signal, also after the input has ended. Resolves with the exit code. */
export async function view({ files, host, port }: ViewJob): Promise<number> {
  // Every record lives a while and is then let go, and V8 answers that by growing both halves of its heap.
  // With its young half left to grow, `npm run bench:view` peaks at 437 MB on Node 24.
  setFlagsFromString('--heap-growing-percent=40')
  setFlagsFromString('--semi-space-growth-factor=1')
  const warn = warner('view')
  const log = new LiveLog(await findInputs(files), warn)
  const server = await serve(log, host, port)
  let signalled = false
  const signal = new Promise<void>(resolve => {
    for (const name of ['SIGINT', 'SIGTERM']) {
      process.once(name, () => {
        signalled = true
        resolve()
      })
    }
  })
  const reading = log.read()
  process.stdout.on('error', () => {}).write(`splittime view: ${server.url}\n`)

  const isWell = await reading
  const hasNothing = !isWell && log.snapshot().report.records === 0
  if (!hasNothing) {
    if (!signalled) warn('the input has ended; the page stays until Ctrl-C')
    await signal
  }
  server.close()
  return isWell ? 0 : 1
}
