import { Hooks } from './hooks.js'
import { watchHttp } from './http.js'
import { watchUndici } from './undici.js'

/** Books every outbound call of the process on the request that made it, until the returned function is called. */
export function watchCalls(_warn: (message: string) => void): () => void {
  const hooks = new Hooks()
  watchHttp(hooks)
  watchUndici(hooks)
  return () => hooks.undo()
}
