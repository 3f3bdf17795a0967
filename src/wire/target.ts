const SCHEME_AND_AUTHORITY = /^[a-z][a-z\d+.-]*:\/\/[^/?#]*/i

/** A request target's path, as sent: no scheme, credentials or host, and nothing that the router takes for a query. */
export function targetPath(target: string, rules: { semicolonEndsPath: boolean }): string {
  const local = target.charCodeAt(0) === 47 ? target : target.replace(SCHEME_AND_AUTHORITY, '')
  let end = 0
  for (; end < local.length; end++) {
    const code = local.charCodeAt(end)
    if (code === 63 || code === 35 || (code === 59 && rules.semicolonEndsPath)) break
  }
  return end === 0 ? '/' : local.slice(0, end)
}

/** One part of a path, decoded. If it cannot be, a router answers 400, and it is left as it is. */
export function decodePart(part: string): string {
  try {
    return part.includes('%') ? decodeURIComponent(part) : part
  } catch {
    return part
  }
}

/** A route's template. A parameter's `(regex)` may hold slashes and stars that are no part of the URL's structure. */
export function withoutRegexes(url: string): string {
  let plain = ''
  let depth = 0
  for (let at = 0; at < url.length; at++) {
    const character = url[at]
    if (character === '(' && (depth > 0 || /(?<!:):[^/:]+$/.test(plain))) depth++
    else if (depth === 0) plain += character
    else if (character === '\\') at++
    else if (character === ')') depth--
  }
  return plain
}
