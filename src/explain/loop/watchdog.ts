// A second thread that reports a stall which does not end, since the main thread then cannot. It reads the stack
// through the inspector: no JavaScript runs on the main thread, and no debug port is opened.
import { hostname } from 'node:os'
import { performance } from 'node:perf_hooks'
import type { Worker } from 'node:worker_threads'
import type { Subject } from '../caller.js'

/** A stall that has lasted this long is reported without waiting for its end. */
const ONGOING_MS = 5000
const MAX_REQUEST_BYTES = 1024
/** Places in the shared numbers. */
const [REQUEST_LENGTH, IS_CONNECTED] = [0, 1]

/**
 * The thread's program, as text so that a bundler needs to know nothing of it. It counts its own checks as well as the
 * time, since a suspended process has not stalled. It stays connected until the process exits, because V8 forgets the
 * object IDs of heap snapshots when a session disconnects.
 */
const PROGRAM = `
const { parentPort, workerData: { since, numbers, request, offset, fd, host, reader } } = require('node:worker_threads')
const now = () => Number(process.hrtime.bigint()) / 1e6 + offset
const sleep = ms => new Promise(resolve => setTimeout(resolve, ms))
let session
const post = (method, params) => new Promise(resolve => session.post(method, params, (_, result) => resolve(result)))
const toFrame = ({ functionName, url = '', lineNumber, columnNumber }) =>
  ({ name: functionName, file: url, functionLine: lineNumber + 1, functionColumn: columnNumber + 1 })

// Only the debugger sees a loop that V8 optimised while it was running.
async function pause() {
  const urls = new Map()
  session.on('Debugger.scriptParsed', ({ params }) => urls.set(params.scriptId, params.url))
  let frames
  const paused = new Promise(resolve => session.once('Debugger.paused', ({ params }) => resolve((frames = params.callFrames))))
  await post('Debugger.enable', { maxScriptsCacheSize: 0 })
  // If it is paused already, that is a user's breakpoint, and it must stay paused.
  if (!frames) {
    post('Debugger.pause')
    if (await Promise.race([paused, sleep(200)])) await post('Debugger.resume')
  }
  await post('Debugger.disable')
  session.removeAllListeners()
  return frames?.map(({ functionName, functionLocation, location }) => ({
    ...toFrame({ ...functionLocation, functionName, url: urls.get(location.scriptId) }),
    line: location.lineNumber + 1,
    column: location.columnNumber + 1,
  }))
}

// Only the sampler sees a regular expression, in which the debugger cannot pause.
async function sample() {
  await post('Profiler.enable')
  await post('Profiler.start')
  await sleep(50)
  const { nodes } = (await post('Profiler.stop')).profile
  post('Profiler.disable')
  const frames = []
  let node = nodes.reduce((most, next) => (next.hitCount > most.hitCount ? next : most))
  for (; node; node = nodes.find(({ children }) => children?.includes(node.id))) {
    frames.push({ ...toFrame(node.callFrame), line: node.callFrame.url ? node.positionTicks?.[0].line : undefined })
  }
  return frames
}

async function findPlace() {
  if (!session) {
    session = new (require('node:inspector').Session)()
    Atomics.store(numbers, ${IS_CONNECTED}, 1)
    session.connectToMainThread()
  }
  // Native code cannot be interrupted, and then no answer comes.
  if (!(await Promise.race([post('Runtime.getIsolateId'), sleep(400)]))) return
  const frames = (await pause()) ?? (await sample())
  try {
    return (await import(reader)).placeOfFrames(frames)
  } catch {
    // In a bundle there is no such module.
    const labels = frames.filter(({ file }) => file).map(each => (each.name || '<anonymous>') + ' (' + each.file + ':' + (each.line ?? each.functionLine) + ')')
    return { where: labels[0], stack: labels.slice(0, 10).map(label => '    at ' + label).join('\\n') }
  }
}

async function report(from) {
  const text = Buffer.from(request.slice(0, numbers[${REQUEST_LENGTH}])).toString()
  const place = await Promise.race([findPlace().catch(() => {}), sleep(3000)])
  if (since[0] !== from) return
  const fields = { ...JSON.parse(text || '{}'), stallMs: Math.round(now() - from), ongoing: true, ...place }
  const line = { level: 40, time: Date.now(), pid: process.pid, hostname: host, ...fields, msg: 'stall' }
  require('node:fs').writeSync(fd, JSON.stringify(line) + '\\n')
}

async function watch() {
  for (let from, checks = 0, reported; ; ) {
    await sleep(checks < 3 || reported === from ? 1000 : Math.max(50, from + ${ONGOING_MS} - now()))
    checks = since[0] === from ? checks + 1 : 0
    from = since[0]
    if (checks < 3 || reported === from || now() - from < ${ONGOING_MS}) continue
    reported = from
    await report(from).catch(() => {})
  }
}

parentPort.on('message', () => {
  session?.disconnect()
  Atomics.store(numbers, ${IS_CONNECTED}, 0)
  Atomics.notify(numbers, ${IS_CONNECTED})
})
watch()
`

export class Watchdog {
  readonly #since = new Float64Array(new SharedArrayBuffer(8))
  readonly #numbers = new Int32Array(new SharedArrayBuffer(8))
  readonly #request = Buffer.from(new SharedArrayBuffer(MAX_REQUEST_BYTES))
  #worker: Worker | undefined
  #isStarted = false
  /** What `#request` holds. */
  #written: { id: string; route: string | undefined; length: number } | undefined

  /** A run has begun on the main thread. */
  signOfLife(now: number, subject: Subject | undefined): void {
    this.#since[0] = now
    this.name(subject)
  }

  /** Says whose code is running. */
  name(subject: Subject | undefined): void {
    if (subject !== undefined && (subject.id !== this.#written?.id || subject.route !== this.#written.route)) {
      const { id, method, route } = subject
      const length = this.#request.write(JSON.stringify({ reqId: id, method, route }))
      this.#written = { id, route, length: length < MAX_REQUEST_BYTES - 4 ? length : 0 }
    }
    this.#numbers[REQUEST_LENGTH] = subject === undefined ? 0 : (this.#written?.length ?? 0)
  }

  /** Starts the thread, once. It writes its lines to `fd`. Where it cannot run, stalls are logged only when they end. */
  start(fd: number): void {
    if (this.#isStarted) return
    this.#isStarted = true
    const { isMainThread, Worker } = process.getBuiltinModule('node:worker_threads')
    // Even where workers are allowed, asking for the inspector under the permission model aborts the process.
    if (!isMainThread || process.permission !== undefined) return
    const workerData = {
      since: this.#since,
      numbers: this.#numbers,
      request: this.#request,
      offset: performance.now() - Number(process.hrtime.bigint()) / 1e6,
      fd,
      host: hostname(),
      reader: import.meta.url && new URL('../code/stall-place.js', import.meta.url).href,
    }
    try {
      // With none of the app's preloads, and no part in its standard streams.
      this.#worker = new Worker(PROGRAM, { eval: true, workerData, execArgv: [], env: {}, stdout: true, stderr: true })
      this.#worker.on('error', () => {}).unref()
    } catch {
      // The system has no thread to spare.
    }
  }

  /** Node would print "Waiting for the debugger to disconnect" if it exited with the thread's session open. */
  disconnect(): void {
    if (Atomics.load(this.#numbers, IS_CONNECTED) === 0) return
    this.#worker?.postMessage('disconnect')
    Atomics.wait(this.#numbers, IS_CONNECTED, 1, 1000)
  }

  async stop(): Promise<void> {
    this.#isStarted = true
    this.disconnect()
    await this.#worker?.terminate()
  }
}
