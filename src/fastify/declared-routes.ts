import type { FastifyInstance } from 'fastify'

/**
 * The printed tree is Fastify's only list that also has the routes declared before this plugin. Where routes name one
 * parameter differently, it reads `:id|:name`.
 */
export function declaredRoutes(scope: FastifyInstance): string[] {
  const routes = new Set<string>()
  const branch: string[] = []
  for (const line of scope.printRoutes().split('\n')) {
    const [, indent, text = '', methods] = /^([│ ]*)[├└]── (.*?)( \([A-Z, -]+\).*)?$/.exec(line) ?? []
    if (indent === undefined) continue
    branch.length = indent.length / 4
    branch.push(text === '(empty root node)' ? '' : text)
    if (methods) routes.add(branch.join(''))
  }
  return [...routes]
}
