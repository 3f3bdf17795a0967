import { describe, expect, test } from 'vitest'
import { EXPRESSES, ok, serve } from '../../rig.js'

/** As tracers and error helpers do: each layer gets a function of theirs, which shows nothing of the original. */
function wrapLayers(app) {
  const wrap = original => (req, res, next) => original(req, res, next)
  for (const layer of (app._router ?? app.router).stack) layer.handle = wrap(wrap(layer.handle))
  return app
}

describe.each(EXPRESSES)('Express $name', ({ create, Router }) => {
  test.for(['router', 'app'])(
    'a secret behind a wrapped %s is masked in a request that never gets there',
    async kind => {
      const inner = (kind === 'router' ? Router() : create()).get('/cards/:token', ok)
      const app = create()
        .use((req, res, next) => (req.headers.deny ? res.sendStatus(401) : next()))
        .use('/shop', inner)
      const { ask } = await serve(wrapLayers(app))
      expect(await ask('/shop/cards/sesame', { headers: { deny: 'yes' } })).toMatchObject({
        status: 401,
        path: '/shop/cards/[Redacted]',
      })
      expect((await ask('/shop/cards/sesame')).route).toBe('/shop/cards/:token')
      expect((await ask('/cards/plain')).path).toBe('/cards/plain')
    },
  )
})
