// Each request gives one record, one observation and the afterCompletion calls that it is owed, however it ends.
import http from 'node:http'
import https from 'node:https'
import fc from 'fast-check'
import { describe, expect, onTestFinished, test } from 'vitest'
import { REQUESTS, total } from '../support/app.js'
import { ENDINGS, endingsService } from '../support/endings.js'
import { connect, PROTOCOLS } from '../support/wire.js'

const labelsOf = ({ status, outcome }) => ({
  http_response_status_code: status?.toString(),
  error_type: outcome !== 'sent' ? outcome : status >= 500 ? String(status) : undefined,
})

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

test.each(PROTOCOLS.slice(0, 3))(
  "a random mix under concurrency agrees with the client's tally over %s",
  async protocol => {
    const { app, port, play, records, completions, registry } = await endingsService(protocol)
    const mix = fc.sample(fc.constantFrom(...ENDINGS.filter(ending => !ending.heavy)), { seed: 3, numRuns: 2000 })
    const agent = new (protocol === 'TLS' ? https : http).Agent({ keepAlive: true })
    const queue = mix.entries()
    const tally = new Map()
    const worker = async shared => {
      for (const [at, ending] of queue) {
        const { seen } = await play(shared, ending, `id-${at}`)
        const left = ending.name.startsWith('the client leaves')
        // Node resets a stream that was destroyed without an error with NO_ERROR, which its client takes for an end.
        const broken = !seen.complete || (protocol === 'HTTP/2' && ending.expected.outcome === 'failed')
        tally.set(`id-${at}`, {
          status: seen.status,
          outcome: left ? 'aborted' : broken ? 'failed' : 'sent',
          owed: ending.owed,
        })
      }
    }
    const clients = Array.from({ length: 8 }, () => connect(protocol, port, agent))
    await Promise.all(clients.flatMap(client => [client, client, client, client]).map(worker))
    for (const client of clients) client.close()
    agent.destroy()
    await app.close()

    const told = ({ reqId, status, outcome }) => [
      reqId,
      { status, outcome, owed: completions.get(reqId)?.length === 1 },
    ]
    expect(records).toHaveLength(mix.length)
    expect(new Map(records.map(told))).toEqual(tally)
    const scrape = await registry.metrics()
    const kinds = [...tally.values()].map(one => JSON.stringify(labelsOf(one)))
    for (const kind of new Set(kinds)) {
      const labels = { http_response_status_code: undefined, error_type: undefined, ...JSON.parse(kind) }
      expect(total(scrape, REQUESTS, labels), kind).toBe(kinds.filter(other => other === kind).length)
    }
    expect([total(scrape, REQUESTS), total(scrape, 'http_server_active_requests')]).toEqual([mix.length, 0])
  },
)
