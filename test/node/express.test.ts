import express5 from 'express'
import express4 from 'express4'
import { describe, expect, test } from 'vitest'
import { REQUESTS } from '../support/app.js'
import { serve } from './rig.js'

const ok = (_req, res) => res.send('ok')
const boom = () => {
  throw new Error('boom')
}

describe.each([
  [4, express4],
  [5, express5],
])('Express %i', (_version, express) => {
  const quiet = () => express().set('env', 'test')

  test('the route is the whole template, also when the handler fails', async () => {
    const posts = express.Router().get('/', ok).get('/:post', ok).get('/:post/fail', boom)
    const app = quiet().use('/users/:user', express.Router().use('/posts', posts))
    const { ask, metric } = await serve(app)
    expect(await ask('/users/ann/posts/7/fail')).toMatchObject({
      route: '/users/:user/posts/:post/fail',
      status: 500,
      err: { message: 'boom' },
    })
    for (const path of ['/users/ann/posts/7?a=1', '/users/users/posts/posts', '/USERS/a%20b/Posts/7/']) {
      expect(await ask(path)).toMatchObject({ route: '/users/:user/posts/:post', status: 200 })
    }
    expect((await ask('/users/ann/posts')).route).toBe('/users/:user/posts')
    expect(await ask('/users/ann/nothing')).not.toHaveProperty('route')
    expect(await metric(REQUESTS, { http_route: '/users/:user/posts/:post' })).toBe(3)
  })
})
