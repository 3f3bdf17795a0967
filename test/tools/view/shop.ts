import { line, record, T0, times } from '../logs/logs.js'

export const QUERY = 'select * from items where order_id = ?'
export const ORDERS_LINE = 'loadItems (src/orders.ts:8)'
export const WHERE = 'buildCsv (src/export.ts:31)'

/** One minute of a service with two processes: sampled traffic, a burst of errors from 30 to 40 s, and three causes. */
export const SHOP =
  times(600, index => {
    const failed = index >= 300 && index < 400 && index % 5 === 0
    return record({
      ...{ time: T0 + index * 100, hostname: `shop-${index % 2}`, reqId: `s${index}`, completedMs: 1 + (index % 37) },
      ...{ route: '/student/:id', path: `/student/${index}`, sample: failed ? undefined : 0.25 },
      ...(failed && {
        status: 500,
        err: { type: 'TypeError', message: 'fetch failed', cause: { message: 'refused' } },
      }),
    })
  }) +
  line({ time: T0 + 50_000, reqId: 'orders', msg: 'loading orders', customer: 'Zoë' }) +
  record({
    ...{ time: T0 + 51_000, reqId: 'orders', method: 'POST', route: '/orders', path: '/orders', completedMs: 1400 },
    ...{ cause: 'repeated', causeDetail: `40 × ${QUERY}`, causeMs: 1300, where: ORDERS_LINE },
    profile: [
      { ms: 1050, cause: 'repeated', stack: [ORDERS_LINE, 'handler (src/orders.ts:2)'] },
      { ms: 350, cause: 'busy', stack: [] },
    ],
    splits: { 'Login.preHandle': 350, handler: 700, write: 350 },
    calls: [{ kind: 'postgres', name: QUERY, count: 40, ms: 1050, where: ORDERS_LINE }],
  }) +
  line({
    ...{ time: T0 + 55_000, level: 40, msg: 'stall', stallMs: 1150, where: WHERE, stack: `    at ${WHERE}` },
    ...{ reqId: 'export', method: 'GET', route: '/export' },
  }) +
  record({
    ...{ time: T0 + 55_000, reqId: 'export', route: '/export', path: '/export', completedMs: 1200 },
    ...{ cause: 'cpu', causeDetail: WHERE, causeMs: 1150, where: WHERE },
    profile: [{ ms: 1150, cause: 'cpu', stack: [WHERE] }],
  }) +
  times(2, index =>
    record({
      ...{ time: T0 + 55_010, reqId: `cart${index}`, route: '/cart', path: '/cart', completedMs: 1190 },
      ...{
        cause: 'blocked',
        causeDetail: `by GET /export, in ${WHERE}`,
        causeMs: 1140,
        blockedBy: 'export',
        where: WHERE,
      },
    }),
  ) +
  record({ time: T0 + 56_000, reqId: 'gone', status: undefined, outcome: 'aborted' })
