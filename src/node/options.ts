import type { IncomingMessage } from 'node:http'
import { badOption, isObject } from '../options.js'
import { checkTimingOptions, type TimingOptions as SharedOptions } from '../timing/options.js'

/** `Request` is what the functions among them are given: Node's request, with whatever a framework has added to it. */
export interface TimingOptions<Request = IncomingMessage> extends SharedOptions<Request> {
  /**
   * The app's route templates, so that `secretParams` also masks requests that miss their route. Only needed for
   * a router that splittime does not know. `/reset/[token]` is understood too.
   *
   * @example templates: ['/reset/:token']
   */
  templates?: string[]
}

const FASTIFY_ONLY = ['fastifyLines', 'interceptors']

export function checkTiming(options: TimingOptions<never>): void {
  const foreign = FASTIFY_ONLY.find(name => isObject(options) && options[name] !== undefined)
  if (foreign !== undefined) throw badOption(`${foreign} is an option of the Fastify plugin alone. Leave it out here`)
  checkTimingOptions(options, {
    templates: [
      "a list of route templates, such as ['/reset/:token']",
      value => Array.isArray(value) && value.every(template => typeof template === 'string'),
    ],
  })
}

/** Whether a path's secrets can be told before its request is over, which is when the `route` option is asked. */
export function canMaskEarly({ route, templates, secretParams }: TimingOptions<never>): boolean {
  return route === undefined || templates !== undefined || secretParams === false
}
