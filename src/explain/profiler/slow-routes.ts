// Remembers which routes were slow of late. Under load, the profiler follows only requests to those.

const MAX_ROUTES = 16
const REMEMBER_MS = 60_000

/** Under some frameworks a request's route is not known when it arrives, so its URL is matched against the template. */
function patternOf(route: string): RegExp {
  const segments = route.split('/')
  const rest = segments.findIndex(segment => /[*{]|\.\.\./.test(segment))
  const fixed = (rest === -1 ? segments : segments.slice(0, rest)).map(segment =>
    /^[\w.-]*$/.test(segment) ? segment.replaceAll('.', '\\.') : '[^/]*',
  )
  return new RegExp(`^${fixed.join('/')}${rest === -1 ? '/?(?:\\?|$)' : ''}`)
}

export class SlowRoutes {
  readonly #routes = new Map<string, { pattern: RegExp; until: number }>()

  /** With no route, any request may be the slow one. */
  add(route: string | undefined, now: number): void {
    const key = route?.startsWith('/') ? route : '*'
    const pattern = this.#routes.get(key)?.pattern ?? patternOf(key)
    this.#routes.delete(key)
    this.#routes.set(key, { pattern, until: now + REMEMBER_MS })
    if (this.#routes.size > MAX_ROUTES) this.#routes.delete(this.#routes.keys().next().value as string)
  }

  has(route: string | undefined, url: string, now: number): boolean {
    if (this.#routes.size === 0) return false
    for (const [key, { pattern, until }] of this.#routes) {
      if (until < now) this.#routes.delete(key)
      else if (key === route || pattern.test(url)) return true
    }
    return false
  }
}
