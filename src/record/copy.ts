/**
 * Copies a string that will be kept for long. In V8 a slice is a view of the string that it was cut from, and keeps all
 * of that in memory. Concatenating and slicing again makes V8 copy the characters.
 */
export const copyString = (text: string): string => ` ${text}`.slice(1)
