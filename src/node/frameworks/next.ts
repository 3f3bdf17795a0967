// Next.js under `next start`, `next dev`, a standalone build or a custom server.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { types } from 'node:util'
import { trackRequests } from '../../wire/context.js'
import { currentState, type NodeRequestState } from '../request-state.js'

/** Next.js keeps what it knows of a request in an object under this key, and reuses one that is already there. */
const kMeta = Symbol.for('NextInternalRequestMeta')
/** From Next.js 15.4: the configuration of each project that the process serves, by its folder. */
const kProjects = Symbol.for('@next/router-server-methods')
/** The pages that Next.js renders in place of the one that failed or was not found. */
const ERROR_PAGE = /^\/(_error|_not-found|_global-error|404|500)$/
const ASSETS = /^\/_next\/(static|image)(?=[/?])/

interface NextMatch {
  definition?: { pathname?: string }
  params?: unknown
}

export function isNextModule(file: string): boolean {
  return /[\\/]next[\\/]dist[\\/]server[\\/]/.test(file)
}

let hooked = false

/** Next.js catches a route's error and prints it. No other sign of the error is the same in all versions and routers. */
export function hookNext(): void {
  if (hooked) return
  hooked = true
  trackRequests()
  const print = console.error
  console.error = function error(...args) {
    const thrown = args.find(types.isNativeError)
    if (thrown !== undefined) currentState()?.failIfStatus(500, thrown)
    print.apply(this, args)
  }
}

export function trackNextRequest(state: NodeRequestState): void {
  state.routes.learnOnce(hookNext, builtTemplates)
  let match: NextMatch | undefined
  const meta = {
    get match() {
      return match
    },
    set match(value) {
      match = value
      const pathname = value?.definition?.pathname
      if (pathname === undefined || ERROR_PAGE.test(pathname)) return
      state.routes.settings.secrets.learn(pathname)
      state.paramsHolder = { params: value?.params }
      state.setRoute(state.routes.forTemplate(pathname, true))
    },
  }
  Reflect.set(state.request, kMeta, meta)
  state.setMount(ASSETS.exec(state.url)?.[0])
}

/** The dynamic routes of the build. `next dev` has no such list: it learns each route from its first request. */
function builtTemplates(): string[] {
  const projects: Record<string, { nextConfig?: { distDir?: string } }> = Reflect.get(globalThis, kProjects) ?? {
    '.': {},
  }
  return Object.entries(projects).flatMap(([folder, { nextConfig }]) => {
    try {
      const file = join(folder, nextConfig?.distDir ?? '.next', 'routes-manifest.json')
      const { basePath = '', dynamicRoutes } = JSON.parse(readFileSync(file, 'utf8'))
      return dynamicRoutes.map((route: { page: string }) => basePath + route.page)
    } catch {
      return []
    }
  })
}
