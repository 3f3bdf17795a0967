import type { FastifyRequest } from 'fastify'
import type { TimingOptions as Options } from '../timing/options.js'

export interface TimingOptions extends Options<FastifyRequest> {}
