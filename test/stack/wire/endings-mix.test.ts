// Each request gives one record, one observation and the afterCompletion calls that it is owed, however it ends.
import http from 'node:http'
import https from 'node:https'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { REQUESTS, total } from '../../support/app.js'
import { labelsOf } from '../../support/ending-labels.js'
import { ENDINGS, endingsService } from '../../support/endings.js'
import { connect, PROTOCOLS } from '../../support/wire.js'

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
