// Stacks as V8 gives them, before source maps.

/** Lines and columns count from 1. A built-in function has no file. */
export interface RawFrame {
  name: string
  file: string
  functionLine: number
  functionColumn: number
  /** A CPU sample has a line for its innermost frame only, and no columns. */
  line?: number | undefined
  column?: number | undefined
  /** Whether the function is suspended at an `await`. */
  isAsync?: boolean | undefined
}

const MAX_FRAMES = 32

function toRawFrame(site: NodeJS.CallSite): RawFrame {
  return {
    name: site.getFunctionName() ?? '',
    file: site.getScriptNameOrSourceURL() ?? '',
    functionLine: site.getEnclosingLineNumber() ?? 0,
    functionColumn: site.getEnclosingColumnNumber() ?? 0,
    line: site.getLineNumber() ?? 0,
    column: site.getColumnNumber() ?? 0,
    isAsync: site.isAsync(),
  }
}

/** The stack at this moment. Capturing takes a few microseconds. Reading takes far longer, and is left until needed. */
export class CapturedStack {
  #error: Error | undefined
  #frames: RawFrame[] = []

  constructor() {
    const { stackTraceLimit } = Error
    Reflect.set(Error, 'stackTraceLimit', MAX_FRAMES)
    this.#error = new Error()
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  }

  /** Innermost first, beginning with this constructor. Reading lets go of the objects that were on the stack. */
  read(): RawFrame[] {
    const error = this.#error
    if (error === undefined) return this.#frames
    this.#error = undefined
    const original = Object.getOwnPropertyDescriptor(Error, 'prepareStackTrace')
    const value = (_: Error, sites: NodeJS.CallSite[]): string => {
      this.#frames = sites.map(toRawFrame)
      return ''
    }
    if (!Reflect.defineProperty(Error, 'prepareStackTrace', { value, configurable: true })) return this.#frames
    try {
      void error.stack
    } finally {
      if (original === undefined) Reflect.deleteProperty(Error, 'prepareStackTrace')
      else Reflect.defineProperty(Error, 'prepareStackTrace', original)
    }
    return this.#frames
  }
}
