const SHORT = 8
const MAX_WHOLE = 19
/** These are told apart by their start. Other IDs may start with a time or a fixed word, so their end is shown. */
const RANDOM_UUID = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-/i

/** Shortens a long ID for a narrow terminal. */
export function shortId(id: string): string {
  if (id.length <= MAX_WHOLE) return id
  return RANDOM_UUID.test(id) ? id.slice(0, SHORT) : `…${id.slice(-SHORT)}`
}

/** Whether `wanted` is this ID, whole or as it is shortened. `req-1` never finds `req-10`. */
export function isSameId(id: string, wanted: string): boolean {
  if (id === wanted) return true
  if (id.length <= MAX_WHOLE || wanted.length < SHORT) return false
  return RANDOM_UUID.test(id) ? id.startsWith(wanted) : id.endsWith(wanted.replace(/^…/, ''))
}
