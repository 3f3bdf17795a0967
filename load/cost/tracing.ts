import { createRequire } from 'node:module'

export interface TracingOptions {
  /**
   * Also register the context manager and the propagators, which a span needs to have children or a remote parent.
   * Without them this is OpenTelemetry at its cheapest.
   */
  context?: boolean
}

export interface Tracing {
  /** How many spans have been exported. */
  spans(): number
  /** Exports the spans that are still in the batch, and stops. */
  shutdown(): Promise<void>
}

/** Starts OpenTelemetry's HTTP instrumentation. Every request gets a span, which is batched, counted and dropped. */
export async function startTracing({ context }: TracingOptions = {}): Promise<Tracing> {
  const { BatchSpanProcessor, NodeTracerProvider } = await import('@opentelemetry/sdk-trace-node')
  const { HttpInstrumentation } = await import('@opentelemetry/instrumentation-http')
  let spans = 0
  const processor = new BatchSpanProcessor({
    export(batch, done) {
      spans += batch.length
      done({ code: 0 })
    },
    async shutdown() {},
  })
  const provider = new NodeTracerProvider({ spanProcessors: [processor] })
  if (context) provider.register()
  new HttpInstrumentation().setTracerProvider(provider)
  // The instrumentation patches the module at the next `require`, and the framework may have loaded it already.
  createRequire(import.meta.url)('node:http')
  return { spans: () => spans, shutdown: () => provider.shutdown() }
}
