// The choice of a path for the guards, in process. test/stack has the same spellings through a running proxy.
import Fastify from 'fastify'
import { splittime } from 'splittime'
import { afterAll, expect, test } from 'vitest'
import { Guards } from '../../../../dist/src/tools/proxy/paths/guards.js'
import { routable, splitTarget } from '../../../../dist/src/tools/proxy/paths/target.js'
import addGuards from '../../../fixtures/proxy/guards.js'
import { AMBIGUOUS, GUARDED, OPEN } from '../spellings.js'

const guards = new Guards(false)
const app = Fastify({ rewriteUrl: request => request.headers['x-path'] })
await app.register(splittime, { timing: false, interceptors: registry => addGuards(guards.watch(registry)) })
afterAll(() => app.close())

const pathFor = target => guards.pathToRoute(routable(splitTarget(target).path))
const statusOf = async target => (await app.inject({ url: '/', headers: { 'x-path': pathFor(target) } })).statusCode

test.each(GUARDED)('%s meets its guard', async target => expect(await statusOf(target)).toBe(403))
test.each(AMBIGUOUS)('%s has no path to route', target => expect(pathFor(target)).toBeUndefined())
test.each(OPEN)('%s meets no guard', async target => expect(await statusOf(target)).toBe(404))
