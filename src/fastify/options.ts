import type { FastifyRequest } from 'fastify'
import { aBoolean } from '../options.js'
import { checkTimingOptions, type TimingOptions as Options } from '../timing/options.js'

export interface TimingOptions extends Options<FastifyRequest> {
  /** `false` drops Fastify's `incoming request` and `request completed`, and keeps its other lines. Default: true. */
  fastifyLines?: boolean
}

export function checkTiming(options: TimingOptions): void {
  checkTimingOptions(options, { fastifyLines: aBoolean })
}
