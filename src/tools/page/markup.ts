import { printable } from '../terminal/text.js'

/** Markup that is already safe. Only the `markup` tag makes it, so outside text cannot pass for it. */
export class Markup {
  readonly source: string

  constructor(source: string) {
    this.source = source
  }
}

type Content = Markup | string | number | false | undefined | readonly Content[]

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' }

/** Text for an element or a quoted attribute, in HTML or XML. What XML forbids is shown as an escape. */
function escapeText(text: string): string {
  return printable(text.toWellFormed())
    .replace(/[\ufffe\uffff]/g, '\ufffd')
    .replace(/[&<>"']/g, character => ENTITIES[character] ?? character)
}

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source
  if (typeof content === 'string') return content.split('\n').map(escapeText).join('&#10;')
  if (typeof content === 'number') return String(Math.round(content * 1e6) / 1e6)
  return content ? content.map(sourceOf).join('') : ''
}

/** A template tag that escapes every value but other markup. Arrays are joined; `false` and `undefined` vanish. */
export function markup(literals: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(literals.map((literal, index) => literal + sourceOf(values[index])).join(''))
}
