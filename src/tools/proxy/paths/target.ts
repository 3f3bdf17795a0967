// Splits a request target, and escapes its path so that the router accepts it.
import { isUtf8 } from 'node:buffer'

export interface RequestTarget {
  /** Set for an absolute URL as target. It replaces the Host header; the proxy never connects to it. */
  host: string | undefined
  path: string
  /** Empty, or with its question mark. */
  query: string
}

const SCHEME_AND_HOST = /^https?:\/\/(?:[^/?#]*@)?([^/?#]*)/i

/** Undefined for a target that has no path, such as `*` or `host:443`. */
export function splitTarget(target: string): RequestTarget | undefined {
  const absolute = target.startsWith('/') ? undefined : SCHEME_AND_HOST.exec(target)
  if (absolute === null) return undefined
  const rest = absolute ? target.slice(absolute[0].length) : target
  const end = rest.includes('?') ? rest.indexOf('?') : rest.length
  const path = rest.slice(0, end)
  return { host: absolute?.[1], path: path.startsWith('/') ? path : `/${path}`, query: rest.slice(end) }
}

/**
 * The router answers 400 to a stray `%` and to escapes that are not UTF-8, such as Latin-1's `%E9`, which an upstream
 * may accept. This escapes them again, so that the router sees them as literal text.
 */
export function routable(path: string): string {
  if (!path.includes('%')) return path
  return path
    .replace(/%(?![\da-f]{2})/gi, '%25')
    .replace(/(?:%[89a-f][\da-f])+/gi, run => (isText(run) ? run : run.replaceAll('%', '%25')))
}

const isText = (run: string): boolean => isUtf8(Buffer.from(run.replaceAll('%', ''), 'hex'))
