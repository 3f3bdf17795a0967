import type { FastifyReply, FastifyRequest } from 'fastify'
import type { HandlerInterceptor } from '../chain/contract.js'
import { kRender } from '../chain/renderable.js'
import { aFunction, check } from '../options.js'
import { whenReady } from '../timing/thenable.js'
import { codedError } from '../wire/errors.js'
import { toLocation } from './location.js'

type Model = Record<string, unknown>
type ViewReply = FastifyReply & { viewAsync?(view: string, model: Model): Promise<string> }

const REDIRECT = 'redirect:'

/**
 * A page that is not rendered yet. `postHandle` finds it in `result.payload` and may change it; then @fastify/view
 * renders it. The view `'redirect:/path'` redirects.
 *
 * @example app.get('/', () => new ModelAndView('home', { title: 'Home' }))
 */
export class ModelAndView {
  view: string
  model: Model

  constructor(view: string, model: object = {}) {
    if (typeof view !== 'string' || view === '') {
      throw new TypeError("A ModelAndView needs the name of a view, as in new ModelAndView('home', { title })")
    }
    this.view = view
    // Copied, because interceptors add one request's data to it, and a handler may reuse its object across requests.
    this.model = { ...model }
  }

  /** @internal */
  async [kRender](reply: ViewReply): Promise<unknown> {
    if (this.view.startsWith(REDIRECT)) {
      const isRedirectStatus = reply.statusCode >= 300 && reply.statusCode < 400
      reply
        .code(isRedirectStatus ? reply.statusCode : 302)
        .header('location', toLocation(this.view.slice(REDIRECT.length)))
      return undefined
    }
    if (typeof reply.viewAsync === 'function') return reply.viewAsync(this.view, this.model)
    throw codedError(
      'SPLITTIME_NO_VIEW_ENGINE',
      `The view "${this.view}" cannot be rendered. Install @fastify/view and register it, with its default property names`,
    )
  }

  /** Always throws: a model is meant for a template, and may hold data that clients must not see. */
  toJSON(): never {
    throw codedError(
      'SPLITTIME_UNRENDERED_VIEW',
      `The view "${this.view}" cannot be sent as JSON. Return it as the whole payload, on a route that splittime covers`,
    )
  }
}

type Attributes = (request: FastifyRequest, reply: FastifyReply) => object | undefined | Promise<object | undefined>

/**
 * Adds shared attributes to the model of every view; the handler's attributes take priority. Skips redirects and JSON.
 *
 * @example new ModelInterceptor(request => ({ userName: request.session.user?.name }))
 */
export class ModelInterceptor implements HandlerInterceptor {
  name?: string
  readonly #attributes: Attributes

  constructor(attributes: Attributes) {
    check("ModelInterceptor's argument", attributes, aFunction)
    this.#attributes = attributes
  }

  postHandle(request: FastifyRequest, reply: FastifyReply, result: { payload: unknown }): void | Promise<void> {
    const page = result.payload
    if (!(page instanceof ModelAndView) || page.view.startsWith(REDIRECT)) return undefined
    return whenReady(this.#attributes(request, reply), shared => {
      result.payload = new ModelAndView(page.view, { ...shared, ...page.model })
    })
  }
}
