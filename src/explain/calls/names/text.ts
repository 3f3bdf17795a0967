export const MAX_NAME = 200

/** Cuts a name to length, as a copy: V8 keeps the whole of a string alive for as long as any slice of it. */
export function finished(name: string): string {
  const parts = name.length > MAX_NAME ? [name.slice(0, MAX_NAME - 1).toWellFormed(), '…'] : [name[0], name.slice(1)]
  return parts.join('')
}

/** Says which pool is meant: `pg pool db.internal:5432/shop`. Parts that are not known are left out. */
export function poolName(what: string, host?: unknown, port?: unknown, database?: unknown): string {
  const server = typeof host === 'string' ? `${host}${port ? `:${port}` : ''}` : ''
  const place = typeof database === 'string' && database !== '' ? `${server}${server && '/'}${database}` : server
  return finished(place === '' ? what : `${what} ${place}`)
}
