import type { Column } from '../terminal/table.js'
import { type Chart, drawChart } from './chart.js'
import type { Tone } from './frame.js'
import { type Markup, markup } from './markup.js'

/** A paragraph. With a tone it stands out in a box. */
export interface Note {
  kind: 'note'
  text: string
  tone?: Tone
}

export type Cell = string | { text: string; tone?: Tone }

/** Takes the columns of a terminal table; one that `shrinks` there wraps here. */
export interface Table {
  kind: 'table'
  columns: Column[]
  rows: Cell[][]
}

/** A row of headline figures. */
export interface Figures {
  kind: 'figures'
  figures: { label: string; value: string; detail?: string; tone?: Tone }[]
}

export type Block = Note | Table | Figures | Chart

export interface Section {
  title: string
  blocks: Block[]
}

/** Every string is plain text, and is escaped when the page is rendered. */
export interface Page {
  title: string
  subtitle?: string
  /** What stands before the first section: a verdict, the headline figures. */
  lead?: Block[]
  sections: Section[]
}

const STYLE = markup`<style>
:root{color-scheme:light dark;--page:#f5f6f9;--paper:#fff;--ink:#1c2330;--faint:#5d6878;--rule:#e1e5eb;
--good:#17753f;--bad:#c02d2d;--warn:#8f6200}
@media(prefers-color-scheme:dark){:root{--page:#0f1319;--paper:#171c24;--ink:#e4e8ee;--faint:#9aa5b5;--rule:#2a313d;
--good:#5cc990;--bad:#f58585;--warn:#e2b03c}}
*{box-sizing:border-box}
body{margin:0;background:var(--page);color:var(--ink);font:15px/1.5 system-ui,-apple-system,"Segoe UI",Roboto,sans-serif}
main{max-width:1040px;margin:0 auto;padding:36px 20px 56px}
h1,h2,p,dd{overflow-wrap:anywhere}h1{font-size:26px;line-height:1.25;margin:0 0 4px}h2{font-size:19px;margin:36px 0 10px}
p{margin:10px 0;color:var(--faint);white-space:pre-line}header p{margin:0 0 20px}
.card{background:var(--paper);border:1px solid var(--rule);border-radius:8px;margin:12px 0;overflow-x:auto}
p.card{padding:10px 14px;border-left:4px solid var(--tone);color:var(--ink)}
.card>svg{display:block;width:100%;min-width:640px;height:auto}
table{border-collapse:collapse;width:100%;font-size:14px;font-variant-numeric:tabular-nums}
th,td{padding:7px 12px;text-align:left;white-space:nowrap;vertical-align:top}
th{color:var(--faint);font-size:13px;font-weight:600}td{border-top:1px solid var(--rule);color:var(--tone)}
.right{text-align:right}td.wraps{white-space:normal;overflow-wrap:anywhere;min-width:12em}
td.good,td.bad,td.warn{font-weight:600}
dl{display:grid;grid-template-columns:repeat(auto-fit,minmax(150px,1fr));gap:12px;margin:12px 0}
dl .card{margin:0;padding:12px 14px}dt,dd{margin:0;font-size:13px;color:var(--faint)}
dd.value{font-size:24px;font-weight:600;line-height:1.35;color:var(--tone,var(--ink))}
.good{--tone:var(--good)}.bad{--tone:var(--bad)}.warn{--tone:var(--warn)}.muted{--tone:var(--faint)}
@media print{.card{break-inside:avoid}}
</style>`

function drawTable({ columns, rows }: Table): Markup {
  const styles = columns.map(column => `${column.align ?? 'left'}${column.shrinks ? ' wraps' : ''}`)
  const head = columns.map((column, index) => markup`<th scope="col" class="${styles[index]}">${column.title}</th>`)
  const body = rows.map(row => {
    const cells = row.map((cell, index) => {
      const { text, tone } = typeof cell === 'string' ? { text: cell, tone: undefined } : cell
      return markup`<td class="${styles[index]}${tone && ` ${tone}`}">${text}</td>`
    })
    return markup`<tr>${cells}</tr>\n`
  })
  return markup`<div class="card"><table><thead><tr>${head}</tr></thead><tbody>\n${body}</tbody></table></div>\n`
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
      return markup`<div class="card">${drawChart(block)}</div>\n`
  }
}

/** One self-contained HTML document: no script, and a policy that forbids it to fetch anything. */
export function renderPage({ title, subtitle, lead = [], sections }: Page): string {
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
${STYLE}
</head>
<body>
<main>
<header><h1>${title}</h1>${subtitle && markup`<p>${subtitle}</p>`}</header>
${lead.map(drawBlock)}${sections.map(section => markup`<section><h2>${section.title}</h2>\n${section.blocks.map(drawBlock)}</section>\n`)}</main>
</body>
</html>
`.source
}
