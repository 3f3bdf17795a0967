// Tells the app's code from its libraries, also when the app is itself installed in node_modules.
import { readFileSync, realpathSync } from 'node:fs'
import { join } from 'node:path'

/** `installed app` is a package such as Directus or Verdaccio. */
export type PackageRole = 'installed app' | 'library' | 'framework'

export interface InstalledPackage {
  name: string
  role: PackageRole
}

const SERVERS = /^(express|fastify|koa|hono|next|restify|@hapi\/hapi|@nestjs\/core)$/
/** These call the app's code, and are on the stack of every request. So are the programs that start an app. */
const FRAMEWORKS =
  /^(router|avvio|find-my-way|light-my-request|koa-compose|rxjs|mercurius|tsx|ts-node|pm2|vitest|@(apollo|fastify|koa|hono|nestjs|next|vitest|opentelemetry|sentry)\/.*)$/
const IN_PACKAGE = /^(.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+))[\\/]/

const packages = new Map<string, InstalledPackage>()
let mainFamily: string | undefined

/** `verdaccio`, `verdaccio-htpasswd` and `@verdaccio/store` are one family. */
const familyOf = (name: string): string => /[^@/-]+/.exec(name)?.[0] ?? name

function familyOfMainScript(): string {
  try {
    const name = IN_PACKAGE.exec(realpathSync(process.argv[1] ?? ''))?.[2]?.replace('\\', '/')
    return name === undefined || SERVERS.test(name) || FRAMEWORKS.test(name) ? '' : familyOf(name)
  } catch {
    return ''
  }
}

function describe(folder: string, folderName: string): InstalledPackage {
  let manifest: { name?: unknown; dependencies?: object } = {}
  try {
    manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) ?? {}
  } catch {
    // The package is in a bundle, and only its folder's name is known.
  }
  const name = typeof manifest.name === 'string' ? manifest.name : folderName.replace('\\', '/')
  if (SERVERS.test(name) || FRAMEWORKS.test(name)) return { name, role: 'framework' }
  mainFamily ??= familyOfMainScript()
  // A library takes the framework as a peer. A package that depends on one serves requests itself.
  const servesRequests = Object.keys(manifest.dependencies ?? {}).some(dependency => SERVERS.test(dependency))
  return { name, role: servesRequests || familyOf(name) === mainFamily ? 'installed app' : 'library' }
}

/** The package in node_modules that a file belongs to. */
export function packageOf(file: string): InstalledPackage | undefined {
  const [, folder, name] = IN_PACKAGE.exec(file) ?? []
  if (folder === undefined || name === undefined) return undefined
  const found = packages.get(folder) ?? describe(folder, name)
  packages.set(folder, found)
  return found
}
