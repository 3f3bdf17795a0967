import { copyString } from '../../../record/copy.js'

const COMMAND = /^[a-z][a-z_.]{0,39}$/i

/** The command alone. An app may pass any text as one, such as `get user:1`, and that is not shown. */
export function redisName(command: unknown): string {
  return typeof command === 'string' && COMMAND.test(command) ? copyString(command.toUpperCase()) : '?'
}
