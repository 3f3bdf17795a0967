// Routes as people list them in a flag or a variable.
import { METHODS } from 'node:http'

const METHOD = `(?:${METHODS.join('|')}|ANY|ALL)`
/** `GET `, `get `, `GET,POST ` or `GET|HEAD `. A label holds for every method, so these say nothing more. */
const METHODS_BEFORE = new RegExp(`(?<=^|[\\s,;|])${METHOD}(?:\\s*[,|]\\s*${METHOD})*\\s+(?=/)`, 'gi')
/** Only before a slash or at the end, since a path may hold each of these signs. Never inside a parameter's braces. */
const SEPARATOR = /[\s,;|]+(?=\/|$)(?![^{]*\})/

/** With `spacesSeparate`, any space ends a route, and not only one before a slash. */
export function splitRoutes(list: string, spacesSeparate: boolean): string[] {
  const templates = list.replace(METHODS_BEFORE, '').split(SEPARATOR)
  return (spacesSeparate ? templates.flatMap(text => text.split(/\s+/)) : templates).filter(text => text !== '')
}

/** Whether a route may be several, of which the later ones lack their leading slash. */
export const looksLikeList = (template: string): boolean => /[,;|]/.test(template.replace(/\{[^/]*?\}+/g, ''))
