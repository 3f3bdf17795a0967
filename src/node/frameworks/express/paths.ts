// The paths that a layer was declared with, and which of them a request took.
import type { ExpressPath, Layer, Matcher, Router } from './internals.js'
import { asTemplate, branchesOf, isFromMountPath } from './patterns.js'

export interface ExpressTemplate {
  /** As the app wrote it. */
  name: string
  /** The same, with any regular expression written as a path, so that secret segments can be located. */
  asPath: string
}

interface DeclaredPath extends ExpressTemplate {
  matches(path: string): unknown
}

export const ROOT: ExpressTemplate = { name: '', asPath: '' }
const UNKNOWN: ExpressTemplate = { name: '/*', asPath: '/*' }

const templateOf = (path: ExpressPath): ExpressTemplate =>
  typeof path === 'string' ? { name: path, asPath: path } : { name: String(path), asPath: asTemplate(path.source) }

function joinText(mount: string, path: string): string {
  const base = mount.endsWith('/') ? mount.slice(0, -1) : mount
  if (base === '') return path
  return path === '/' || path === '' ? base : path[0] === '/' || path[0] === '{' ? base + path : `${base}/${path}`
}

export function join(mount: ExpressTemplate, path: ExpressTemplate): ExpressTemplate {
  return mount === ROOT ? path : { name: joinText(mount.name, path.name), asPath: joinText(mount.asPath, path.asPath) }
}

/** A wildcard or regular expression may match the paths of other routes, and so may receive their secrets. */
export function isWide({ name, asPath }: ExpressTemplate): boolean {
  return name !== asPath || name.includes('*')
}

const known = new WeakMap<Layer, DeclaredPath[]>()

/** Empty for a mount whose path Express has not kept. */
export function declaredPathsOf(layer: Layer, router: Router): DeclaredPath[] {
  let paths = known.get(layer)
  if (paths === undefined) {
    paths = declared(layer, router)
    known.set(layer, paths)
  }
  return paths
}

function declared(layer: Layer, { caseSensitive, strict }: Router): DeclaredPath[] {
  const given = layer.rawPath ?? layer.route?.path
  if (given !== undefined) {
    const paths = ([given] as unknown[]).flat(Infinity) as ExpressPath[]
    const Layer = layer.constructor as new (path: ExpressPath, options: object, handle: () => void) => Layer
    return paths.map((path, at) => ({
      ...templateOf(path),
      matches:
        layer.matchers?.[at] ??
        (paths.length === 1 ? () => true : matcherOf(new Layer(path, { sensitive: caseSensitive, strict }, () => {}))),
    }))
  }
  if (layer.regexp === undefined) return (layer as { slash?: boolean }).slash ? [{ ...ROOT, matches: () => true }] : []
  const { source, flags } = layer.regexp
  const names = (layer.keys ?? []).map(key => key.name)
  return branchesOf(source).map(branch => {
    const pattern = new RegExp(branch, flags)
    const asPath = asTemplate(branch, names)
    return {
      name: isFromMountPath(branch) ? asPath : String(pattern),
      asPath,
      matches: path => path.search(pattern) !== -1,
    }
  })
}

const matcherOf = (layer: Layer) => (path: string) => layer.match(path)

/** The declared path that a request matches. `path` is called only if the layer has several, or none is known. */
export function matchedPath(layer: Layer, router: Router, path: () => string): ExpressTemplate {
  const paths = declaredPathsOf(layer, router)
  if (paths.length === 1) return paths[0] as DeclaredPath
  const text = path()
  return (
    (paths.length === 0 ? inferMountPath(layer, router, text) : paths.find(({ matches }) => matches(text))) ?? UNKNOWN
  )
}

/**
 * Before `router` 2.3, Express 5 keeps only a mount's matcher function. So the template is inferred from a matching
 * path: each parameter's value is replaced with a marker, at the position where the matcher returns that marker.
 */
export function inferMountPath(
  { matchers = [] }: Layer,
  { caseSensitive }: Router,
  path: string,
): ExpressTemplate | undefined {
  // A matcher decodes values, which changes their length or throws.
  const plain = path.replace(/(%[\da-f]{0,2})+/gi, '_')
  const matcher = matchers.find(each => each(plain))
  if (matcher === undefined) return undefined
  // Any part of what a regular expression matched may be a value.
  if (matcher.name === 'regexpMatcher') return UNKNOWN
  const { path: matched, params } = matcher(plain) as Exclude<ReturnType<Matcher>, false>
  const names = Object.keys(params)
  // The markers are private-use characters, which a path can hold only percent-encoded.
  const markOf = (name: string): string => String.fromCharCode(0xe000 + names.indexOf(name))
  let text = matched
  for (const name of names) {
    const value = [params[name]].flat().join('/')
    const marked = (at: number): string => text.slice(0, at) + markOf(name) + text.slice(at + value.length)
    const at = indexesOf(value, text).find(at => {
      const match = matcher(marked(at))
      return match && match.path === marked(at) && String(match.params[name]) === markOf(name)
    })
    if (at === undefined) return UNKNOWN
    text = marked(at)
  }
  let name = caseSensitive ? text : text.toLowerCase()
  for (const each of names) name = name.replace(markOf(each), () => (Array.isArray(params[each]) ? '*' : ':') + each)
  return { name, asPath: name }
}

/** Only the first few occurrences, so that a long path that repeats one letter costs little. */
function indexesOf(value: string, text: string): number[] {
  const indexes: number[] = []
  for (let at = text.indexOf(value); at !== -1 && indexes.length < 32; at = text.indexOf(value, at + 1))
    indexes.push(at)
  return indexes
}
