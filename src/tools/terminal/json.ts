// JSON.stringify escapes only C0 control characters. These can also control a terminal or reorder a line.
const UNPRINTABLE = /[\u007f-\u009f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g

/** Escapes more characters, so that the JSON is safe to print. Its value does not change. */
export function printableJson(json: string): string {
  return json.replace(UNPRINTABLE, character => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
}
