// Parses a list of routes from a flag or an environment variable.
import { METHODS } from 'node:http'

const METHOD = `(?:${METHODS.join('|')}|ANY|ALL)`
/** `GET `, `get `, `GET,POST ` or `GET|HEAD ` before a route. Ignored, since a label applies to every method. */
const METHODS_BEFORE = new RegExp(`(?<=^|[\\s,;|])${METHOD}(?:\\s*[,|]\\s*${METHOD})*\\s+(?=/)`, 'gi')
/** A path may contain these characters, so they separate routes only before a slash or at the end, outside braces. */
const SEPARATOR = /[\s,;|]+(?=\/|$)(?![^{]*\})/

/** With `spacesSeparate`, any space ends a route, and not only one before a slash. */
export function splitRoutes(list: string, spacesSeparate: boolean): string[] {
  const templates = list.replace(METHODS_BEFORE, '').split(SEPARATOR)
  return (spacesSeparate ? templates.flatMap(text => text.split(/\s+/)) : templates).filter(text => text !== '')
}

/** Whether a template looks like several routes whose leading slashes were forgotten. */
export const looksLikeList = (template: string): boolean => /[,;|]/.test(template.replace(/\{[^/]*?\}+/g, ''))
