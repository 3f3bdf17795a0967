import type { Chart, Tone } from './chart.js'
import { embedJson, renderDocument } from './document.js'
import { type Markup, markup } from './markup.js'

/** A paragraph. With a tone it stands out in a box. */
export interface Note {
  kind: 'note'
  text: string
  tone?: Tone
}

export type Cell = string | { text: string; tone?: Tone }

export interface TableBlock {
  kind: 'table'
  /** A column that `shrinks` wraps its text. */
  columns: { title: string; align?: 'left' | 'right'; shrinks?: boolean }[]
  rows: Cell[][]
}

/** A row of headline figures. */
export interface HeadlineFigures {
  kind: 'figures'
  figures: { label: string; value: string; detail?: string; tone?: Tone }[]
}

export type Block = Note | TableBlock | HeadlineFigures | Chart

export interface Section {
  title: string
  blocks: Block[]
}

/** Every string is plain text, and is escaped when the page is rendered. */
export interface Page {
  title: string
  subtitle?: string
  /** The blocks before the first section, such as a verdict or headline figures. */
  lead?: Block[]
  sections: Section[]
}

function drawTable({ columns, rows }: TableBlock): Markup {
  const styles = columns.map(column => `${column.align ?? 'left'}${column.shrinks ? ' wraps' : ''}`)
  const head = columns.map((column, index) => markup`<th scope="col" class="${styles[index]}">${column.title}</th>`)
  const body = rows.map(row => {
    const cells = row.map((cell, index) => {
      const { text, tone } = typeof cell === 'string' ? { text: cell, tone: undefined } : cell
      return markup`<td class="${styles[index]}${tone && ` ${tone}`}">${text}</td>`
    })
    return markup`<tr>${cells}</tr>\n`
  })
  return markup`<div class="card" tabindex="0"><table><thead><tr>${head}</tr></thead><tbody>\n${body}</tbody></table></div>\n`
}

function drawBlock(block: Block): Markup {
  switch (block.kind) {
    case 'note':
      return markup`<p${block.tone && markup` class="card ${block.tone}"`}>${block.text}</p>\n`
    case 'table':
      return drawTable(block)
    case 'figures':
      return markup`<dl>${block.figures.map(
        ({ label, value, detail, tone }) =>
          markup`<div class="card ${tone}"><dt>${label}</dt><dd class="value">${value}</dd>${detail && markup`<dd>${detail}</dd>`}</div>`,
      )}</dl>\n`
    default:
      return markup`<figure class="card"><figcaption>${block.title}</figcaption>${embedJson(block)}</figure>\n`
  }
}

/** One self-contained HTML document. Only its charts need the script, which CI servers often block. */
export function renderPage({ title, subtitle, lead = [], sections }: Page): string {
  const body = markup`<main>
<header><h1>${title}</h1>${subtitle && markup`<p>${subtitle}</p>`}</header>
${lead.map(drawBlock)}${sections.map(section => markup`<section><h2>${section.title}</h2>\n${section.blocks.map(drawBlock)}</section>\n`)}</main>`
  return renderDocument({ title, assets: new URL('browser/', import.meta.url), body }).html
}
