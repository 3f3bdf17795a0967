// The types of what `timeServer` adds to Node's request.
import type { OutgoingMessage } from 'node:http'

/** pino-http declares `id` too, and TypeScript wants both declarations to agree. `allLogs` shows that pino-http is there. */
type Id = 'allLogs' extends keyof OutgoingMessage ? string | number | object : string
type SplitFunction = <T>(name: string, work: () => T) => T extends PromiseLike<infer U> ? Promise<U> : T

declare module 'http' {
  interface IncomingMessage {
    /** The `reqId` of this request's record. */
    id: Id
    /**
     * Times a sync or async function as a split of this request, and returns what it returns. Repeated names add up.
     *
     * @example const rows = await req.split('db', () => pool.query(sql))
     */
    split: SplitFunction
  }
}

declare module 'http2' {
  interface Http2ServerRequest {
    /** The `reqId` of this request's record. */
    id: string
    /** Times a sync or async function as a split of this request, and returns what it returns. */
    split: SplitFunction
  }
}
