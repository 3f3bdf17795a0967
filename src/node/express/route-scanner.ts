// Reads an app's routes ahead of its requests, so that one which never reaches its route has its secrets masked too.
import type { Secrets } from '../../timing/secrets.js'
import { hookLayer, hookRouter, routerBehind } from './hooks.js'
import type { Layer, Router } from './internals.js'
import { choicesOf, inferred, join, type Template } from './paths.js'

/** An app may make routers without end, or mount one within itself. */
const MAX_PLACES = 5000
const DEEPEST = 16

/** A router where it is mounted. */
interface Place {
  router: Router
  mount: Template
  /** How many of its layers have been read. */
  read: number
  /** Mounts whose path can be told only from a request. */
  unnamed: Layer[]
}

export class ExpressRouteScanner {
  readonly #secrets: Secrets
  readonly #places: Place[] = []
  readonly #byRouter = new WeakMap<Router, Map<string, Place>>()

  constructor(secrets: Secrets) {
    this.#secrets = secrets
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
        if (found !== undefined && depth < DEEPEST) this.#readLayer(layer, join(mount, found), [router])
      }
    }
  }

  #readLayer(layer: Layer, template: Template, above: Router[]): void {
    this.#secrets.learn(template.outline)
    const below = layer.route === undefined ? routerBehind(layer) : undefined
    if (below !== undefined && !above.includes(below)) this.read(below, template, above)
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
