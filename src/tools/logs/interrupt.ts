/** `npx` and `npm run` pass on the terminal's own Ctrl-C, so one key press can arrive twice. */
const ECHO_MS = 500
const HINT_MS = 1000
const GRACE_MS = 10_000

interface Interruption {
  /** The log comes from a pipe. Its writer got the same Ctrl-C, and may still write lines while it shuts down. */
  piped: boolean
  stop(): void
  warn(message: string): void
}

/** Turns Ctrl-C and SIGTERM into an orderly end of the reading. Returns the function to call at that end. */
export function stopOnInterrupt({ piped, stop, warn }: Interruption): () => void {
  const timers: NodeJS.Timeout[] = []
  let waiting = false
  let stopped = false
  let last = -Infinity
  const stopNow = (): void => {
    stopped = true
    stop()
  }
  const onInterrupt = (): void => {
    if (performance.now() - last < ECHO_MS) return
    last = performance.now()
    if (stopped) {
      process.off('SIGINT', onInterrupt).kill(process.pid, 'SIGINT')
    } else if (piped && !waiting) {
      waiting = true
      timers.push(
        setTimeout(warn, HINT_MS, 'waiting for the last lines; press Ctrl-C again to stop'),
        setTimeout(stopNow, GRACE_MS),
      )
    } else {
      stopNow()
    }
  }
  // The listener stays to the end, so that a repeated signal cannot kill the process while it prints its result.
  process.on('SIGINT', onInterrupt).once('SIGTERM', stopNow)
  return () => {
    stopped = true
    timers.forEach(clearTimeout)
    process.off('SIGTERM', stopNow)
  }
}
