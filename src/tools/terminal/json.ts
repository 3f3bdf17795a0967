// JSON escapes only the C0 controls. These act on a terminal too, or reorder a line.
const UNPRINTABLE = /[\u007f-\u009f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g

/** The same JSON value, spelled so that it is safe for a terminal. */
export function printableJson(json: string): string {
  return json.replace(UNPRINTABLE, character => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
}
