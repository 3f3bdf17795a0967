// Finds the copies of packages that the app has loaded, or loads later, and never loads one itself.
import { readFileSync } from 'node:fs'
import Module from 'node:module'
import { join } from 'node:path'
import type { Hooks } from './hooks.js'

/** One loaded copy of a package. */
export interface Package {
  name: string
  version: string
  folder: string
  hasLoaded(file: string): boolean
  /** What one of its files exports. Throws unless that file is loaded. */
  exportsOf<Exports>(file: string): Exports
}

/** A class that a package exports. */
export interface Class {
  prototype: object
}

/** The files through which drivers are loaded. A package's name comes from its manifest, as its folder may be an alias. */
const ENTRY =
  /^(.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+)[\\/](?:(?:(?:lib|built|dist|cjs[\\/]src)[\\/])?index|promise|lib[\\/](?:Connection|Pool))\.js$/

/** CommonJS modules pass through here however they are loaded, by `import` too. */
const cache = (Module as unknown as { _cache: Record<string, NodeJS.Module | undefined> })._cache

export function watchPackages(hooks: Hooks, found: (copy: Package) => void): void {
  const consider = (module: NodeJS.Module | undefined): void => {
    const folder = module?.loaded ? ENTRY.exec(module.filename)?.[1] : undefined
    if (folder === undefined) return
    const manifest = readManifest(folder)
    if (manifest === undefined) return
    const hasLoaded = (file: string): boolean => cache[join(folder, file)]?.loaded === true
    found({ ...manifest, folder, hasLoaded, exportsOf: file => exportsOf(join(folder, file)) })
  }
  hooks.wrap<NodeJS.Module>(Module.prototype, 'load', (load, module, args) => {
    const result = load.apply(module, args)
    consider(module)
    return result
  })
  for (const module of Object.values(cache)) consider(module)
}

export function readManifest(folder: string): Pick<Package, 'name' | 'version'> | undefined {
  try {
    const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
    return { name: String(name), version: String(version) }
  } catch {
    return undefined
  }
}

/** Not `localeCompare`, which would load ICU's collation data. */
export function isOlder(version: string, than: string): boolean {
  const [have, need] = [version, than].map(text => text.split('.').map(part => Number.parseInt(part, 10))) as [
    number[],
    number[],
  ]
  const at = need.findIndex((part, index) => part !== have[index])
  return at !== -1 && (have[at] ?? 0) < (need[at] as number)
}

function exportsOf<Exports>(file: string): Exports {
  const module = cache[file]
  if (module === undefined) throw new Error('it is not laid out as expected')
  return module.exports
}
