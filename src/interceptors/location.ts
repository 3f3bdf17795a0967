/** Escapes what a `Location` header cannot hold, and leaves existing escapes as they are. */
export function toLocation(address: string): string {
  return address.toWellFormed().replace(/[^!-~]+/g, encodeURIComponent)
}

/**
 * Whether a redirect to this address stays on the site. Browsers treat `//host` and `/\host` as another site, and
 * remove tabs and line breaks before parsing.
 */
export function isLocalPath(address: unknown): address is string {
  return typeof address === 'string' && /^\/(?!\/)[^\\\p{Cc}]*$/u.test(address) && !normalisesToOtherSite(address)
}

/** `/.//host` is local, but normalising it gives `//host`, which is not. */
function normalisesToOtherSite(path: string): boolean {
  return new URL(path, 'http://localhost').pathname.startsWith('//')
}
