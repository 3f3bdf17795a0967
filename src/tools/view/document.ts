import { embedJson, type HtmlDocument, renderDocument } from '../page/document.js'
import { markup } from '../page/markup.js'
import type { SavedPageData } from './api.js'

/** Renders the page. With `saved`, it carries its own data, and its policy forbids any request. */
export function renderView(saved?: SavedPageData): HtmlDocument {
  const body = markup`<noscript>This page needs JavaScript. For tables in a terminal, run splittime report.</noscript>
<div id="app"></div>${saved && embedJson(saved)}`
  return renderDocument({ title: 'splittime', assets: new URL('browser/', import.meta.url), body, live: !saved })
}
