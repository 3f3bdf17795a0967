import { findInputs } from '../logs/input/files.js'
import type { Warn } from '../logs/job.js'
import { LiveLog } from './live-log.js'
import { serve } from './server.js'

export interface LivePageOptions {
  /** The log files to follow. They must exist, and may be empty. */
  files: string[]
  host: string
  /** 0 takes a free port. */
  port: number
  /** Gets warnings about the log, such as a rotation or a read error. */
  warn: Warn
}

export interface LivePage {
  /** The address to open, with the token if one is needed. */
  url: string
  /** Stops reading and closes the server. */
  stop(): Promise<void>
}

/**
 * Serves the live page as part of another command. It prints nothing and handles no signal.
 * Rejects, with a message for the user, if a file cannot be read or the port is taken.
 */
export async function startLivePage({ files, host, port, warn }: LivePageOptions): Promise<LivePage> {
  const log = new LiveLog(await findInputs(files), warn)
  const server = await serve(log, host, port)
  const reading = log.read()
  return {
    url: server.url,
    async stop() {
      log.stop()
      server.close()
      await reading
    },
  }
}
