/**
 * Marks a server that `splittime/register` must leave alone: the app times it itself, or it is splittime's own. The
 * symbol is global because `register` runs its own copy of this code, possibly from another version.
 */
const kTimed = Symbol.for('splittime.timed')

export function markTimed(server: object): void {
  Reflect.set(server, kTimed, true)
}

export function isMarkedTimed(server: object): boolean {
  return kTimed in server
}
