import { takeCoverage } from 'node:v8'
import { afterAll } from 'vitest'

// V8 writes coverage when a process exits normally, but Vitest ends its workers with a signal.
afterAll(() => takeCoverage())
