// Reads an app's routes ahead of its requests, so that one which never reaches its route has its secrets masked too.

import { HeapReader } from '../../closures.js'
import type { RouteTable } from '../../route-table.js'
import { hookNestBehind } from '../nest.js'
import { hookLayer, hookRouter, routerBehind } from './hooks.js'
import { isExpress, type Layer, type Router, routerOf } from './internals.js'
import { choicesOf, inferred, join, type Template } from './paths.js'

/** An app may make routers without end, or mount one within itself. */
const MAX_PLACES = 5000
const MAX_DEPTH = 16
/** A wrapper holds what it wraps in a local variable. Several tools may each have added a wrapper. */
const WRAPPER_SEARCH = { localOnly: true, maxFunctions: 12 }

/** A router where it is mounted. */
interface Place {
  router: Router
  mount: Template
  /** How many of its layers have been read. */
  read: number
  /** Mounts whose path can be told only from a request. */
  unnamed: Layer[]
}

/** Middleware that is not a router itself, but may be a wrapper around one. */
interface Middleware {
  layer: Layer
  mount: Template
  above: Router[]
}

export class ExpressRouteScanner {
  readonly #routes: RouteTable
  readonly #places: Place[] = []
  readonly #unopened: Middleware[] = []
  readonly #queued = new WeakSet<Layer>()
  readonly #byRouter = new WeakMap<Router, Map<string, Place>>()

  constructor(routes: RouteTable) {
    this.#routes = routes
  }

  /** Reads what is new in a router, and in those below it. */
  read(router: Router, mount: Template, above: Router[] = []): void {
    const place = this.#byRouter.get(router)?.get(mount.name) ?? this.#add(router, mount)
    while (place.read < router.stack.length) {
      const layer = router.stack[place.read++] as Layer
      hookLayer(layer)
      const choices = choicesOf(layer, router)
      if (choices.length === 0) place.unnamed.push(layer)
      for (const choice of choices) this.#readLayer(layer, join(mount, choice), [...above, router])
    }
  }

  /** For a path that has found no route: routes may have been added since, or lie behind a mount that has no name yet. */
  readAround(path: string): void {
    for (const { router, mount, read, unnamed } of this.#places) {
      if (read < router.stack.length) this.read(router, mount)
      for (const layer of unnamed) {
        const depth = mount.outline.replace(/\/$/, '').split('/').length
        const found = inferred(layer, router, `/${path.split('/').slice(depth).join('/')}`)
        if (found !== undefined && depth < MAX_DEPTH) this.#readLayer(layer, join(mount, found), [router])
      }
    }
    if (this.#unopened.length > 0) HeapReader.use(heap => this.#openMiddleware(heap))
  }

  /**
   * Tracers, error helpers and apps wrap routers in functions of their own. Whatever the wrapper looks like, it holds
   * the router in its closure.
   */
  #openMiddleware(heap: HeapReader): void {
    for (let depth = 0; depth < MAX_DEPTH && this.#unopened.length > 0; depth++) {
      for (const { layer, mount, above } of this.#unopened.splice(0)) {
        for (const router of heap.search([layer.handle], isExpress, WRAPPER_SEARCH).map(routerOf)) {
          if (router !== undefined && !above.includes(router)) this.read(router, mount, above)
        }
      }
    }
  }

  #readLayer(layer: Layer, template: Template, above: Router[]): void {
    this.#routes.settings.secrets.learn(template.outline)
    if (layer.route !== undefined) {
      this.#routes.declare(template.name)
      return
    }
    // Nest always adds an error middleware, which Express tells by its four parameters.
    if (layer.handle.length === 4) hookNestBehind(layer.handle)
    const below = routerBehind(layer)
    if (below === undefined) {
      if (!this.#queued.has(layer)) this.#unopened.push({ layer, mount: template, above })
      this.#queued.add(layer)
    } else if (!above.includes(below)) this.read(below, template, above)
  }

  #add(router: Router, mount: Template): Place {
    hookRouter(router)
    const place = { router, mount, read: 0, unnamed: [] }
    const places = this.#byRouter.get(router) ?? new Map<string, Place>()
    if (places.size < MAX_PLACES) this.#byRouter.set(router, places.set(mount.name, place))
    if (this.#places.length < MAX_PLACES) this.#places.push(place)
    return place
  }
}
