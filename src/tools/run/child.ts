// Runs the app as if splittime were not in between: on the same terminal, in the same process group.
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'

export interface Exit {
  code: number | null
  signal: NodeJS.Signals | null
}

const IS_WINDOWS = process.platform === 'win32'
const SIGNALS: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2']

/** Resolves when the app has ended. Rejects with the error of `spawn` if it cannot start. */
export async function runChild(program: string, args: string[], env: NodeJS.ProcessEnv): Promise<Exit> {
  const options = { stdio: 'inherit', env } as const
  // On Windows, npm and most other commands are .cmd files, which only a shell can start.
  const child =
    IS_WINDOWS && !/(^node|\.exe)$/i.test(program)
      ? spawn([program, ...args].map(quoteForCmd).join(' '), { ...options, shell: true })
      : spawn(program, args, options)
  const stopRelaying = IS_WINDOWS ? ignoreConsoleSignals() : relaySignals(child)
  try {
    const [code, signal] = await once(child, 'exit')
    return { code, signal }
  } finally {
    stopRelaying()
  }
}

function quoteForCmd(arg: string): string {
  return /^[\w./:\\=@-]+$/.test(arg) ? arg : `"${arg.replace(/(\\*)("|$)/g, '$1$1$2$2')}"`
}

function listenTo(signals: NodeJS.Signals[], listener: (signal: NodeJS.Signals) => void): () => void {
  for (const signal of signals) process.on(signal, listener)
  return () => {
    for (const signal of signals) process.off(signal, listener)
  }
}

/** Windows sends Ctrl-C to every process of the console, so the app has it already. */
function ignoreConsoleSignals(): () => void {
  return listenTo(['SIGINT', 'SIGBREAK'], () => {})
}

/**
 * A signal that is sent to the whole process group, as Ctrl-C is, reaches the app by itself. One that is sent to this
 * process alone must be passed on. Node cannot tell the two apart, but a bystander in the group can: it dies of the first kind.
 */
function relaySignals(child: ChildProcess): () => void {
  let bystander = new Bystander()
  const stopListening = listenTo(SIGNALS, async signal => {
    const asked = bystander
    bystander = new Bystander()
    if (!(await asked.received(signal))) child.kill(signal)
  })
  return () => {
    stopListening()
    bystander.dismiss()
  }
}

/** An idle process in this process group. */
class Bystander {
  readonly #process = spawn('cat', { stdio: ['pipe', 'ignore', 'ignore'] })
  /** Undefined on a system that has no `cat`. */
  readonly #exit = once(this.#process, 'exit').catch(() => undefined)

  /** Ends the process, and says whether the signal had reached it. A pending signal takes effect before it can exit. */
  async received(signal: NodeJS.Signals): Promise<boolean> {
    this.dismiss()
    const exit = await this.#exit
    return exit === undefined ? signal === 'SIGINT' && process.stdin.isTTY : exit[1] === signal
  }

  dismiss(): void {
    this.#process.stdin?.destroy()
  }
}
