import { setFlagsFromString } from 'node:v8'
import { findInputs } from '../logs/input/files.js'
import { warner } from '../logs/job.js'
import { appOutputWriter } from './app-output.js'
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
  // Every record is kept for a while and then evicted, which makes V8 grow both generations of its heap.
  // If the young generation may grow, `npm run bench:view` peaks at 437 MB on Node 24.
  setFlagsFromString('--heap-growing-percent=40')
  setFlagsFromString('--semi-space-growth-factor=1')
  const warn = warner('view')
  const inputs = await findInputs(files)
  const isPiped = inputs.every(input => input.size === undefined)
  const log = new LiveLog(inputs, warn, isPiped ? appOutputWriter() : undefined)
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
  const reading = log.read({ stopOnSignal: true })
  process.stdout.on('error', () => {}).write(`splittime view: ${server.url}\n`)

  const succeeded = await reading
  const hasNothing = !succeeded && !log.hasRecords
  if (!hasNothing) {
    if (!signalled) warn('the input has ended; the page stays until Ctrl-C')
    await signal
  }
  log.stop()
  server.close()
  return succeeded ? 0 : 1
}
