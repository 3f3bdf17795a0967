import { inspect } from 'node:util'

/** A description of the valid values, for error messages, and a function that tests a value. */
export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean]

export const aFunction: Rule = ['a function', value => typeof value === 'function']
export const aBoolean: Rule = ['true or false', value => typeof value === 'boolean']
export const aName: Rule = ['a string that is not empty', value => typeof value === 'string' && value !== '']

export function oneOf(...choices: string[]): Rule {
  return [`one of ${choices.map(choice => `'${choice}'`).join(', ')}`, value => choices.includes(value as string)]
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export const hasMethods =
  (...names: string[]) =>
  (value: unknown): boolean =>
    isObject(value) && names.every(name => typeof value[name] === 'function')

export const between = (value: unknown, least: number, most: number): boolean =>
  typeof value === 'number' && value >= least && value <= most

export function badOption(message: string): Error {
  return Object.assign(new TypeError(`splittime: ${message}`), { code: 'SPLITTIME_BAD_OPTION' })
}

export function check(name: string, value: unknown, [expected, accepts]: Rule): void {
  if (accepts(value)) return
  throw badOption(`${name} must be ${expected}, not ${inspect(value, { depth: 0, breakLength: Infinity })}`)
}

/** Throws for an unknown option, which is usually a misspelling, and for a value that breaks its rule. */
export function checkOptions(name: string, options: unknown, rules: Record<string, Rule>): void {
  check(name, options, ['an object', isObject])
  for (const [key, value] of Object.entries(options as object)) {
    if (value === undefined) continue
    const rule = Object.hasOwn(rules, key) ? rules[key] : undefined
    if (!rule) throw badOption(`${name}.${key} is not an option. There are: ${Object.keys(rules).join(', ')}`)
    check(`${name}.${key}`, value, rule)
  }
}
