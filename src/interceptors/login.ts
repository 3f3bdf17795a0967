import type { FastifyReply, FastifyRequest } from 'fastify'
import type { HandlerInterceptor } from '../chain/contract.js'
import { aFunction, badOption, check, checkOptions, type Rule } from '../options.js'
import { whenReady } from '../timing/thenable.js'
import { isLocalPath, toLocation } from './location.js'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** `false` lets anyone past a LoginInterceptor. */
    login?: boolean
  }
}

export interface LoginOptions {
  /** Any truthy result means logged in, so `request => request.session.user` works. It may be async. */
  isLoggedIn(request: FastifyRequest): unknown
  /** Default: `'/login'`. */
  loginPath?: string
  /** Where a signed-in user goes from the login page. Default: `'/'`. */
  homePath?: string
}

const aLocalPath: Rule = ["a path on this site, such as '/login'", isLocalPath]
/** The return address is escaped into the login page's URL, which must stay within the server's size limit. */
const MAX_RETURN_TO_LENGTH = 1024

const isGetOrHead = ({ method }: FastifyRequest): boolean => method === 'GET' || method === 'HEAD'
const withoutQuery = (address: string): string => address.split(/[?#]/, 1)[0] as string

/**
 * Sends an anonymous browser to the login page and a signed-in one away from it. Other anonymous clients get 401.
 * A route opts out with `config: { login: false }`.
 *
 * @example new LoginInterceptor({ isLoggedIn: request => request.session.user, homePath: '/app' })
 */
export class LoginInterceptor implements HandlerInterceptor {
  name?: string
  stage?: HandlerInterceptor['stage']
  readonly #isLoggedIn: LoginOptions['isLoggedIn']
  readonly #loginPath: string
  readonly #homePath: string

  constructor(options: LoginOptions) {
    checkOptions('LoginInterceptor', options, { isLoggedIn: aFunction, loginPath: aLocalPath, homePath: aLocalPath })
    const { isLoggedIn, loginPath = '/login', homePath = '/' } = options
    check('LoginInterceptor.isLoggedIn', isLoggedIn, aFunction)
    check('LoginInterceptor.loginPath', loginPath, ['a path with no query', path => path === withoutQuery(loginPath)])
    if (withoutQuery(homePath) === loginPath)
      throw badOption('homePath must differ from loginPath, or browsers would be redirected in a loop')
    this.#isLoggedIn = isLoggedIn
    this.#loginPath = loginPath
    this.#homePath = homePath
  }

  preHandle(request: FastifyRequest, reply: FastifyReply): boolean | Promise<boolean> {
    const { url, config } = request.routeOptions
    if (config.login === false) return true
    const atLogin = url === this.#loginPath || withoutQuery(request.url) === this.#loginPath
    if (atLogin && !isGetOrHead(request)) return true
    return whenReady(this.#isLoggedIn(request), loggedIn => {
      if (atLogin ? !loggedIn : loggedIn) return true
      if (atLogin) reply.redirect(this.returnTo(request), 302)
      else this.#rejectAnonymous(request, reply)
      return false
    })
  }

  /** Where to go after logging in: the `returnTo` of the form or the query if it is a local path, else `homePath`. */
  returnTo(request: FastifyRequest): string {
    type Fields = { returnTo?: unknown } | null | undefined
    const asked = (request.body as Fields)?.returnTo ?? (request.query as Fields)?.returnTo
    return toLocation(this.#canReturnTo(asked) ? asked : this.#homePath)
  }

  #canReturnTo(address: unknown): address is string {
    return isLocalPath(address) && address.length <= MAX_RETURN_TO_LENGTH && withoutQuery(address) !== this.#loginPath
  }

  #rejectAnonymous(request: FastifyRequest, reply: FastifyReply): void {
    const { headers, originalUrl } = request
    const isPage = /\btext\/html\b/i.test(headers.accept ?? '') && headers['x-requested-with'] !== 'XMLHttpRequest'
    if (!isPage) {
      // Sent as a string, so that the route's response schema is not applied to it.
      reply
        .code(401)
        .type('application/json')
        .send('{"statusCode":401,"error":"Unauthorized","message":"Log in first"}')
      return
    }
    // Return only to GET and HEAD addresses: the browser comes back with a GET, which a form's action may not accept.
    const back =
      isGetOrHead(request) && this.#canReturnTo(originalUrl) ? `?returnTo=${encodeURIComponent(originalUrl)}` : ''
    reply.redirect(toLocation(this.#loginPath) + back, isGetOrHead(request) ? 302 : 303)
  }
}
