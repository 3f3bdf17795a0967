/** `npx` and `npm run` pass on the terminal's own Ctrl-C, so one key press can arrive twice. */
const ECHO_MS = 500
const HINT_MS = 1000
const GRACE_MS = 10_000

interface Interruption {
  /** The log comes down a pipe, from a process that got the same Ctrl-C and may have last words. */
  piped: boolean
  stop(): void
  warn(message: string): void
}

/** Turns Ctrl-C and SIGTERM into an orderly end of the reading. Returns the function that undoes it. */
export function stopOnInterrupt({ piped, stop, warn }: Interruption): () => void {
  const timers: NodeJS.Timeout[] = []
  let first: number | undefined
  const onInterrupt = (): void => {
    if (!piped || (first !== undefined && performance.now() - first > ECHO_MS)) {
      stop()
    } else if (first === undefined) {
      first = performance.now()
      timers.push(
        setTimeout(warn, HINT_MS, 'waiting for the last lines; press Ctrl-C again to stop'),
        setTimeout(stop, GRACE_MS),
      )
    }
  }
  process.on('SIGINT', onInterrupt).once('SIGTERM', stop)
  return () => {
    timers.forEach(clearTimeout)
    process.off('SIGINT', onInterrupt).off('SIGTERM', stop)
  }
}
