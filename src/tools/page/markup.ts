/** Markup that is already safe. Untrusted text must go through the `markup` tag, which escapes it. */
export class Markup {
  readonly source: string

  constructor(source: string) {
    this.source = source
  }
}

type MarkupValue = Markup | string | number | false | undefined | readonly MarkupValue[]

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' }

/** Replaces with an escape sequence each character that XML forbids, or that could hide or reorder nearby text. */
export const visible = (text: string): string =>
  text.toWellFormed().replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\ufffe\uffff]/gu, character => {
    const code = character.charCodeAt(0).toString(16)
    return code.length > 2 ? `\\u${code.padStart(4, '0')}` : `\\x${code.padStart(2, '0')}`
  })

/** Text for an element or a quoted attribute, in HTML or XML. */
const escapeText = (text: string): string =>
  visible(text).replace(/[&<>"']/g, character => ENTITIES[character] ?? character)

function sourceOf(content: MarkupValue): string {
  if (content instanceof Markup) return content.source
  if (typeof content === 'string') return content.split('\n').map(escapeText).join('&#10;')
  if (typeof content === 'number') return String(Math.round(content * 1e6) / 1e6)
  return content ? content.map(sourceOf).join('') : ''
}

/** A template tag that escapes every value except `Markup`. Arrays are joined; `false` and `undefined` are dropped. */
export function markup(literals: TemplateStringsArray, ...values: MarkupValue[]): Markup {
  return new Markup(literals.map((literal, index) => literal + sourceOf(values[index])).join(''))
}
