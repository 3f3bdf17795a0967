import { copyString } from '../../../record/copy.js'

export const MAX_NAME = 200

/** Truncates a name, and copies it so that it does not keep a long statement or URL in memory. */
export function boundedName(name: string): string {
  return copyString(name.length > MAX_NAME ? `${name.slice(0, MAX_NAME - 1).toWellFormed()}…` : name)
}

/** Says which pool is meant: `pg pool db.internal:5432/shop`. Parts that are not known are left out. */
export function poolName(what: string, host?: unknown, port?: unknown, database?: unknown): string {
  const server = typeof host === 'string' ? `${host}${port ? `:${port}` : ''}` : ''
  const place = typeof database === 'string' && database !== '' ? `${server}${server && '/'}${database}` : server
  return boundedName(place === '' ? what : `${what} ${place}`)
}
