export const MAX_NAME = 200

/** V8 keeps the whole of a string alive for as long as any slice of it. Joining makes a string that stands alone. */
export function copyOf(text: string): string {
  return [text.slice(0, 1), text.slice(1)].join('')
}

/** Cuts a name to length, and lets go of what it was made from. */
export function finished(name: string): string {
  return copyOf(name.length > MAX_NAME ? `${name.slice(0, MAX_NAME - 1).toWellFormed()}…` : name)
}

/** Says which pool is meant: `pg pool db.internal:5432/shop`. Parts that are not known are left out. */
export function poolName(what: string, host?: unknown, port?: unknown, database?: unknown): string {
  const server = typeof host === 'string' ? `${host}${port ? `:${port}` : ''}` : ''
  const place = typeof database === 'string' && database !== '' ? `${server}${server && '/'}${database}` : server
  return finished(place === '' ? what : `${what} ${place}`)
}
