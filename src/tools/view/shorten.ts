const HEAD_LENGTH = 70
const TAIL_LENGTH = 150

/** Drops the middle of a long text. Routes and queries that start alike differ at the end, as in a `where` clause. */
export const shorten = (text: string): string =>
  text.length > HEAD_LENGTH + TAIL_LENGTH + 3 ? `${text.slice(0, HEAD_LENGTH)} … ${text.slice(-TAIL_LENGTH)}` : text
