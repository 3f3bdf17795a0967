import { targetPath } from '../wire/target.js'

/** In Express, Koa and Hono, a semicolon does not end the path. */
export const PATH_RULES = { semicolonEndsPath: false }

export function pathOf(url: string): string {
  return targetPath(url, PATH_RULES)
}
