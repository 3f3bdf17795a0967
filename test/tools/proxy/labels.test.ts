import { afterAll, beforeAll, onTestFinished, test } from 'vitest'
import { expectLabels, startProxy, startUpstream } from './rig.js'

let upstream
beforeAll(async () => {
  upstream = await startUpstream()
})
afterAll(() => upstream.stop())

test('--route takes the templates of Spring, OpenAPI and Express', async () => {
  const routes = [
    '/',
    '/student/{id}',
    '/student/:other',
    '/student/me',
    '/course/:course-id/',
    '/year/{year:\\d{4}}/{from}-{to}',
    '/file/{name}.json',
    '/job/{id}',
    '/job/{id}:cancel',
    '/Users({id})',
    '/tile/{x}_{y}',
    '/static/**',
  ]
  const proxy = await startProxy(
    upstream.url,
    routes.flatMap(route => ['--route', route]),
  )
  onTestFinished(() => proxy.stop())
  await expectLabels(proxy, {
    '/': '/',
    '/student/1?a=//': '/student/:id',
    '/student/a%2Fb': '/student/:id',
    '/student/me': '/student/me',
    '/student/': undefined,
    '/student/1/grades': undefined,
    '/course/7/': '/course/:course_id/',
    '/course//': undefined,
    '/year/2026/1-6': '/year/:year/:from-:to',
    '/file/a.b.json': '/file/:name.json',
    '/job/1': '/job/:id',
    '/job/1:cancel': '/job/:id(.+)::cancel',
    '/Users(1)': '/Users(:id(.+))',
    '/tile/1_2': '/tile/:x([^_]+)_:y',
    '/static/a/b/': '/static/*',
    '/other': undefined,
  })
})
