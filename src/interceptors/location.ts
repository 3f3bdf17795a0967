/** Escapes what a `Location` header cannot hold, and leaves existing escapes as they are. */
export function toLocation(address: string): string {
  return address.toWellFormed().replace(/[^!-~]+/g, encodeURIComponent)
}

/** Browsers take `//host` and `/\host` for another site, and drop tabs and line breaks before they look. */
export function isLocalPath(address: unknown): address is string {
  return typeof address === 'string' && /^\/(?!\/)[^\\\p{Cc}]*$/u.test(address) && !normalisesToOtherSite(address)
}

/** `/.//host` is local, but becomes `//host` wherever it is normalised and used again. */
function normalisesToOtherSite(path: string): boolean {
  return new URL(path, 'http://localhost').pathname.startsWith('//')
}
