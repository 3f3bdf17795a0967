import picocolors from 'picocolors'

export type Colours = ReturnType<typeof picocolors.createColors>

/** Colour only on a terminal, and not under `NO_COLOR`. */
export function coloursFor(stream: { isTTY?: boolean }): Colours {
  return picocolors.createColors(stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb')
}

// Control characters start escape sequences; the rest break or reorder a line.
const UNPRINTABLE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu

/** Makes untrusted text safe to print, by escaping the characters that could control a terminal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, character => {
    const code = character.charCodeAt(0).toString(16)
    return code.length > 2 ? `\\u${code.padStart(4, '0')}` : `\\x${code.padStart(2, '0')}`
  })
}
