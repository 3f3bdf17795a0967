// The OpenTelemetry counterpart of `--import splittime/register`.
import { startTracing } from '../../load/cost/tracing.js'

await startTracing()
