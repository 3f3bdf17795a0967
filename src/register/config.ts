import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { types } from 'node:util'
import { checkTiming, type TimingOptions } from '../node/options.js'
import { isObject } from '../options.js'

type Config = TimingOptions<never>

/**
 * Loads and checks the timing options that a module exports by default. `name` is the flag or variable, for errors.
 * The result is a promise only for a module that cannot be loaded synchronously, such as one with a top-level `await`.
 */
export function loadConfig(name: string, file: string): Config | Promise<Config> {
  const refuse = (error: unknown): never => {
    const reason = error instanceof Error ? error.message.replace(/^splittime: /, '') : String(error)
    throw new Error(`${name}: ${file} cannot be used: ${reason}`)
  }
  try {
    return optionsOf(createRequire(file)(file))
  } catch (error) {
    if (!/^ERR_REQUIRE_/.test((error as NodeJS.ErrnoException | undefined)?.code ?? '')) refuse(error)
    return import(pathToFileURL(file).href).then(optionsOf).catch(refuse)
  }
}

function optionsOf(exported: { __esModule?: boolean; default?: unknown }): Config {
  const options = types.isModuleNamespaceObject(exported) || exported?.__esModule ? exported.default : exported
  if (!isObject(options)) throw new Error('its default export must be the timing options, such as { slowMs: 250 }')
  checkTiming(options)
  return options
}
