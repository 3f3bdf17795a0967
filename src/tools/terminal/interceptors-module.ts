import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { UsageError } from './flags.js'

/** The part of the plugin's registry that this file uses. */
interface AcceptsInterceptors {
  addInterceptor(interceptor: object): unknown
}

const PHASES = ['preHandle', 'postHandle', 'afterCompletion']
const ACCEPTED = 'a function (registry) => { ... }, one interceptor, or an array of interceptors'

function isInterceptor(value: unknown): value is object {
  return (
    typeof value === 'object' && value !== null && PHASES.some(phase => typeof Reflect.get(value, phase) === 'function')
  )
}

const isClass = (value: unknown): boolean => typeof value === 'function' && isInterceptor(value.prototype)

function describe(value: unknown): string {
  if (isClass(value)) return `a class; export an instance of it, as in: new ${(value as () => void).name}()`
  if (value === null || value === undefined) return String(value)
  return typeof value === 'object' ? `an object with none of ${PHASES.join(', ')}` : `a ${typeof value}`
}

async function importFile(path: string): Promise<Record<string, unknown>> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile())
    throw new UsageError(`--interceptors: there is no file ${path}`)
  try {
    return await import(pathToFileURL(resolve(path)).href)
  } catch (error) {
    const unknownType = (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_UNKNOWN_FILE_EXTENSION'
    const advice = unknownType ? '\nCompile it to JavaScript, or set NODE_OPTIONS="--import tsx".' : ''
    throw new UsageError(`--interceptors: ${path} failed to load: ${error}${advice}`, { cause: error })
  }
}

/**
 * Loads the plugin's `interceptors` callback from a user's module. The module's `interceptors` export, or its default
 * export, may be that callback, one interceptor, or an array of interceptors.
 */
export async function loadInterceptors(path: string): Promise<(registry: AcceptsInterceptors) => void> {
  const module = await importFile(path)
  // For CommonJS, Node's default export is the whole `exports` object, even if it was compiled from an ES module.
  const inner = isInterceptor(module.default) ? undefined : (module.default as Record<string, unknown> | undefined)
  const exported = module.interceptors ?? inner?.interceptors ?? inner?.default ?? module.default
  if (exported === undefined) {
    throw new UsageError(
      `--interceptors: ${path} has no default export, nor one named "interceptors". Export ${ACCEPTED}`,
    )
  }
  if (typeof exported === 'function' && !isClass(exported)) return exported as (registry: AcceptsInterceptors) => void

  const list: unknown[] = Array.isArray(exported) ? exported : [exported]
  const wrong = list.findIndex(item => !isInterceptor(item))
  if (wrong >= 0) {
    const place = Array.isArray(exported) ? `item ${wrong + 1} of its array` : 'its export'
    throw new UsageError(`--interceptors: ${path} must export ${ACCEPTED}, but ${place} is ${describe(list[wrong])}`)
  }
  return registry => {
    for (const interceptor of list.filter(isInterceptor)) registry.addInterceptor(interceptor)
  }
}
