import type { ContenderName } from './contenders.js'

/** What a contender's process is started with, as JSON in its first argument. */
export interface ContenderSetup {
  name: ContenderName
  /** The path that is requested, when it is not the standard one. */
  path?: string
  interceptors?: string
  /** Where to write a CPU profile of the measured rounds. */
  profile?: string
  /** The ports of the fake Redis and PostgreSQL servers, which run in the harness's process. */
  redisPort: number
  postgresPort: number
}

export const STANDARD_PATH = '/student/42'

/** The pipe that wakes a paused process. Standard input would stop blocking once any module imports `node:process`. */
export const WAKE_FD = 4

/** The exit code of a process that cannot load the user's interceptors; its standard error says why. */
export const USAGE_EXIT_CODE = 64

/**
 * `begin` ends the warm-up. `read` only asks for the status. After answering `pause`, the process does nothing until a
 * byte comes on `WAKE_FD`. `close` flushes its log and ends it.
 */
export type ContenderCommand = 'begin' | 'read' | 'pause' | 'close'

/** A process sends this when it starts listening, and in reply to each command. */
export interface ContenderStatus {
  port: number
  /** User and system time of all its threads, since it started. */
  cpuMicros: number
  /** How many requests have reached the handler. */
  served: number
  spans?: number
}
