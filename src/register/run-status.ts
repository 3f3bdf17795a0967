import { appendFileSync } from 'node:fs'

/** What the app's processes tell `splittime run`, one to a line, so that it can explain an empty log. */
export type RunStatus = 'timed' | 'timed-by-app'

export function reportToRun(file: string | undefined, status: RunStatus): void {
  try {
    if (file !== undefined) appendFileSync(file, `${status}\n`)
  } catch {
    // The app has outlived `splittime run`.
  }
}
