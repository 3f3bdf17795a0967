import { describe, expect, onTestFinished, test } from 'vitest'
import { REQUESTS } from '../support/app.js'
import { labelsOf } from '../support/ending-labels.js'
import { ENDINGS, endingsService } from '../support/endings.js'
import { connect, PROTOCOLS } from '../support/wire.js'

describe.each(PROTOCOLS)('over %s', protocol => {
  test.each(ENDINGS)('$name', { timeout: 15_000 }, async ending => {
    const { app, port, play, records, completions, metric } = await endingsService(protocol)
    const client = connect(protocol, port)
    onTestFinished(client.close)
    const { seen, record } = await play(client, ending, 'the-id')
    client.close()
    await app.close()

    const { status, outcome, err } = ending.expected
    expect(records).toHaveLength(1)
    expect([record.outcome, record.status]).toEqual([outcome, status])
    if (err) expect(record.err).toMatchObject(err)
    if (outcome === 'aborted') expect(record).not.toHaveProperty('err')
    expect(seen.status).toBe(status)
    if (status !== undefined) expect(seen.headers['x-request-id']).toBe('the-id')
    if (outcome === 'sent') expect(seen.complete).toBe(true)

    const errors = completions.get('the-id') ?? []
    expect(errors).toHaveLength(ending.owed ? 1 : 0)
    if (outcome === 'aborted') expect(errors[0].code).toBe('SPLITTIME_ABORTED')
    if (err) expect(errors[0]).toBeInstanceOf(Error)
    const url_scheme = protocol.includes('TLS') ? 'https' : 'http'
    expect([await metric(REQUESTS), await metric(REQUESTS, { url_scheme, ...labelsOf(record) })]).toEqual([1, 1])
    expect(await metric('http_server_active_requests')).toBe(0)
  })
})
