import type { Colours } from '../../terminal/text.js'
import { isFields } from '../entry.js'
import { formatValue, safe } from './message.js'

const DEEPEST = 8

/** `TypeError: message`, or '' for no error. */
export function formatError(err: unknown): string {
  if (!isFields(err)) return err === undefined || err === null ? '' : formatValue(err)
  if (typeof err.message !== 'string') return formatValue(err)
  const code = err.code === undefined ? '' : ` [${formatValue(err.code)}]`
  return `${typeof err.type === 'string' ? safe(err.type) : 'Error'}${code}: ${safe(err.message)}`
}

/** The error and its causes, on one line: `fetch failed` alone says nothing. */
export function formatErrorChain(err: unknown, depth = 0): string {
  if (!isFields(err) || depth >= DEEPEST) return formatError(err)
  const errors: unknown[] = Array.isArray(err.errors) ? err.errors : []
  const behind = formatErrorChain(err.cause ?? errors[0], depth + 1)
  const more = err.cause === undefined && errors.length > 1 ? ` (and ${errors.length - 1} more)` : ''
  return behind ? `${formatError(err).trimEnd()} ← ${behind}${more}` : formatError(err)
}

export function formatFrames(stack: unknown, colours: Colours): string[] {
  const lines = typeof stack === 'string' ? stack.split(/\r?\n/) : []
  const firstFrame = lines.findIndex(line => /^\s*at /.test(line))
  return lines.slice(firstFrame === -1 ? 1 : firstFrame).map(frame => colours.dim(safe(frame)))
}

/** The error, the frames of its stack, and then the errors that it holds. */
export function formatStack(err: unknown, colours: Colours, label = '', depth = 0): string[] {
  const heading = formatError(err)
  if (heading === '') return []
  const lines = [colours.red(label + heading)]
  if (!isFields(err) || depth >= DEEPEST) return lines
  const errors: unknown[] = Array.isArray(err.errors) ? err.errors : []
  const held = [
    ...errors.flatMap((each, index) => formatStack(each, colours, `${index + 1} of ${errors.length}: `, depth + 1)),
    ...formatStack(err.cause, colours, 'caused by ', depth + 1),
  ]
  return [...lines, ...formatFrames(err.stack ?? err.stack_trace, colours), ...held.map(line => `  ${line}`)]
}
