// How the page names and colours each cause.
import type { Cause } from '../../../record/causes.js'

const CAUSE_STYLES: Record<Cause, { meaning: string; colour: string }> = {
  gc: { meaning: 'Paused by garbage collection', colour: '#9c6b3f' },
  cpu: { meaning: 'Ran its own code on the event loop', colour: '#f07f13' },
  blocked: { meaning: 'Held up by other code that stalled the event loop', colour: '#e0393e' },
  pool: { meaning: 'Waited for a free connection or thread in a pool', colour: '#e255b0' },
  repeated: { meaning: 'Made the same call many times', colour: '#8a5cf0' },
  call: { meaning: 'Waited for a database or another service', colour: '#2f7df0' },
  client: { meaning: 'Waited for its client', colour: '#84a81c' },
  wait: { meaning: 'Waited at a line of its code', colour: '#12a594' },
  split: { meaning: 'Was in an interceptor or a split', colour: '#33b5e0' },
  busy: { meaning: 'Waited its turn in a busy event loop', colour: '#dbb40c' },
  unknown: { meaning: 'Waited for something that splittime cannot see', colour: '#8b94a3' },
}
/** A log can hold any text as a cause. */
const STYLES = new Map(Object.entries(CAUSE_STYLES))

export const meaningOf = (cause: string): string | undefined => STYLES.get(cause)?.meaning
export const colourOf = (cause: string): string | undefined => STYLES.get(cause)?.colour
