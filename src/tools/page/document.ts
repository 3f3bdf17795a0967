import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { Markup, markup } from './markup.js'

interface DocumentParts {
  title: string
  /** Where the build put the page's `main.js` and `main.css`. */
  assets: URL
  body: Markup
  /** Whether the script may ask the page's own server for data. */
  live?: boolean
}

export interface HtmlDocument {
  html: string
  /** Its content security policy, which the HTML also carries. */
  policy: string
}

const hashOf = (source: string): string => `'sha256-${createHash('sha256').update(source).digest('base64')}'`

/** A value for the page's script to parse. Each `<` is escaped, so no text in it can close the element. */
export const embedJson = (value: unknown): Markup =>
  markup`<script type="application/json">${new Markup(JSON.stringify(value).replaceAll('<', '\\u003c'))}</script>`

/** One self-contained document. Its policy allows its own script and style, by their hashes, and nothing else. */
export function renderDocument({ title, assets, body, live }: DocumentParts): HtmlDocument {
  const script = readFileSync(new URL('main.js', assets), 'utf8')
  const style = readFileSync(new URL('main.css', assets), 'utf8')
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    ...(live ? ["connect-src 'self'", 'img-src data:', "require-trusted-types-for 'script'"] : []),
    "base-uri 'none'",
    "form-action 'none'",
  ].join('; ')
  // The empty icon keeps the browser from asking for /favicon.ico.
  const html = markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="DocumentParts-Security-Policy" content="${new Markup(policy)}">
<title>${title}</title>${live && markup`<link rel="icon" href="data:,">`}
<style>${new Markup(style)}</style>
</head>
<body>
${body}
<script>${new Markup(script)}</script>
</body>
</html>
`.source
  return { html, policy }
}
