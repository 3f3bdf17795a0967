// Reads an app's routes in advance, so that a request which never reaches its route has its secrets masked too.

import { HeapReader } from '../../closures.js'
import type { RouteTable } from '../../route-table.js'
import { hookNestBehind } from '../nest.js'
import { hookLayer, hookRouter, routerBehind } from './hooks.js'
import { isExpress, type Layer, type Router, routerOf } from './internals.js'
import { declaredPathsOf, type ExpressTemplate, inferMountPath, join } from './paths.js'

/** An app may create routers without end, or mount a router inside itself. */
const MAX_ROUTERS = 5000
const MAX_DEPTH = 16
/** A wrapper holds what it wraps in a local variable. Several tools may each have added a wrapper. */
const WRAPPER_SEARCH = { localOnly: true, maxFunctions: 12 }

/** A router, at one of the paths where it is mounted. */
interface MountedRouter {
  router: Router
  mount: ExpressTemplate
  /** How many of its layers have been read. */
  read: number
  /** Mounts whose path can only be inferred from a request. */
  unknownMounts: Layer[]
}

/** Middleware that is not a router itself, but may be a wrapper around one. */
interface Middleware {
  layer: Layer
  mount: ExpressTemplate
  above: Router[]
}

export class ExpressRouteScanner {
  readonly #routes: RouteTable
  readonly #routers: MountedRouter[] = []
  readonly #possibleWrappers: Middleware[] = []
  readonly #queued = new WeakSet<Layer>()
  readonly #byRouter = new WeakMap<Router, Map<string, MountedRouter>>()

  constructor(routes: RouteTable) {
    this.#routes = routes
  }

  /** Reads what is new in a router, and in those below it. */
  read(router: Router, mount: ExpressTemplate, above: Router[] = []): void {
    const mounted = this.#byRouter.get(router)?.get(mount.name) ?? this.#add(router, mount)
    while (mounted.read < router.stack.length) {
      const layer = router.stack[mounted.read++] as Layer
      hookLayer(layer)
      const paths = declaredPathsOf(layer, router)
      if (paths.length === 0) mounted.unknownMounts.push(layer)
      for (const declared of paths) this.#readLayer(layer, join(mount, declared), [...above, router])
    }
  }

  /** For a path with no route: reads routes that were added later, or that are behind an unknown mount or a wrapper. */
  readAround(path: string): void {
    for (const { router, mount, read, unknownMounts } of this.#routers) {
      if (read < router.stack.length) this.read(router, mount)
      for (const layer of unknownMounts) {
        const depth = mount.asPath.replace(/\/$/, '').split('/').length
        const found = inferMountPath(layer, router, `/${path.split('/').slice(depth).join('/')}`)
        if (found !== undefined && depth < MAX_DEPTH) this.#readLayer(layer, join(mount, found), [router])
      }
    }
    if (this.#possibleWrappers.length > 0) HeapReader.use(heap => this.#searchWrappers(heap))
  }

  /**
   * Tracers, error helpers and apps wrap routers in functions of their own. Whatever the wrapper looks like, it holds
   * the router in its closure.
   */
  #searchWrappers(heap: HeapReader): void {
    for (let depth = 0; depth < MAX_DEPTH && this.#possibleWrappers.length > 0; depth++) {
      for (const { layer, mount, above } of this.#possibleWrappers.splice(0)) {
        for (const router of heap.search([layer.handle], isExpress, WRAPPER_SEARCH).map(routerOf)) {
          if (router !== undefined && !above.includes(router)) this.read(router, mount, above)
        }
      }
    }
  }

  #readLayer(layer: Layer, template: ExpressTemplate, above: Router[]): void {
    this.#routes.settings.secrets.learn(template.asPath)
    if (layer.route !== undefined) {
      this.#routes.declare(template.name)
      return
    }
    // Nest always adds an error middleware, which Express tells by its four parameters.
    if (layer.handle.length === 4) hookNestBehind(layer.handle)
    const below = routerBehind(layer)
    if (below === undefined) {
      if (!this.#queued.has(layer)) this.#possibleWrappers.push({ layer, mount: template, above })
      this.#queued.add(layer)
    } else if (!above.includes(below)) this.read(below, template, above)
  }

  #add(router: Router, mount: ExpressTemplate): MountedRouter {
    hookRouter(router)
    const mounted = { router, mount, read: 0, unknownMounts: [] }
    const mounts = this.#byRouter.get(router) ?? new Map<string, MountedRouter>()
    if (mounts.size < MAX_ROUTERS) this.#byRouter.set(router, mounts.set(mount.name, mounted))
    if (this.#routers.length < MAX_ROUTERS) this.#routers.push(mounted)
    return mounted
  }
}
