/**
 * Calls `flush` at the first SIGTERM, and then lets the signal do what it would have done. Node dies of an unhandled
 * SIGTERM without an `exit` event, which would lose the records that are still buffered.
 */
export function flushOnSigterm(flush: () => void): void {
  // A `once` listener of the app's that runs before ours is gone by the time that ours counts the listeners.
  let appListenerJustLeft = false
  process.on('removeListener', (event: unknown, listener: unknown) => {
    if (event !== 'SIGTERM' || listener === onSigterm) return
    appListenerJustLeft = true
    process.nextTick(() => {
      appListenerJustLeft = false
    })
  })

  // It runs first and removes itself, so libraries that count the listeners see only the app's.
  function onSigterm(): void {
    flush()
    process.off('SIGTERM', onSigterm)
    if (!appListenerJustLeft && process.listenerCount('SIGTERM') === 0) process.kill(process.pid, 'SIGTERM')
  }
  process.prependListener('SIGTERM', onSigterm)
}
