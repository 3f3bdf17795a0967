const SCHEME_AND_AUTHORITY = /^[a-z][a-z\d+.-]*:\/\/[^/?#]*/i

/** The undecoded path of a request target, without scheme, credentials, host or query. */
export function targetPath(target: string, rules: { semicolonEndsPath: boolean }): string {
  const local = target.charCodeAt(0) === 47 ? target : target.replace(SCHEME_AND_AUTHORITY, '')
  let end = 0
  for (; end < local.length; end++) {
    const code = local.charCodeAt(end)
    if (code === 63 || code === 35 || (code === 59 && rules.semicolonEndsPath)) break
  }
  return end === 0 ? '/' : local.slice(0, end)
}

/** Percent-decodes one path segment. An invalid segment is returned unchanged. */
export function decodePart(part: string): string {
  try {
    return part.includes('%') ? decodeURIComponent(part) : part
  } catch {
    return part
  }
}

/** Removes each parameter's `(regex)` from a route template, as its slashes and stars are not part of the path. */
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
