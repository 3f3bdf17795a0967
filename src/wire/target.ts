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
