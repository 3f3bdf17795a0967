import { targetPath } from '../wire/target.js'

/** To Express, Koa and Hono, a semicolon is a character like any other. */
export const PATH_RULES = { semicolonEndsPath: false }

export function pathOf(url: string): string {
  return targetPath(url, PATH_RULES)
}
