// Log lines from Loki as tables. Their fields are parsed when queried, so none needs to be a Loki label.
import type { DataTransformerConfig } from '@grafana/grafana-foundation-sdk/dashboard'
import type { PanelBuilder } from '@grafana/grafana-foundation-sdk/table'
import { REQUEST_URL } from './links.js'
import { type Column, grid, type PanelSpec } from './panels.js'

const time = (title: string): Column[] => [
  { field: 'Time', title, properties: [{ id: 'custom.width', value: 200 }] },
  // Its name when Grafana's lokiLogsDataplane is on.
  { field: 'timestamp', title },
]

const requestLink = (field: string, title: string): Column => ({
  field,
  title,
  properties: [
    { id: 'links', value: [{ title: 'Show this request', url: REQUEST_URL }] },
    { id: 'custom.width', value: 320 },
  ],
})

/** Text that may not fit its cell, and opens on a click. */
const long = (field: string, title: string): Column => ({
  field,
  title,
  properties: [{ id: 'custom.inspect', value: true }],
})

const INSTANCE: Column = { field: 'instance', title: 'Instance' }
const CAUSE: Column[] = [{ field: 'cause', title: 'Cause' }, long('where', 'Where'), long('causeDetail', 'Detail')]

const RECORD: Column[] = [
  ...time('Ended'),
  requestLink('reqId', 'Request'),
  { field: 'method', title: 'Method' },
  { field: 'path', title: 'Path' },
  { field: 'status', title: 'Status' },
  { field: 'outcome', title: 'Outcome' },
  { field: 'responseMs', title: 'Response', unit: 'ms' },
  { field: 'completedMs', title: 'Completed', unit: 'ms' },
  ...CAUSE,
  long('err_message', 'Error'),
  INSTANCE,
]

const VERDICT: Column[] = [
  ...CAUSE,
  { field: 'causeMs', title: 'Took', unit: 'ms' },
  requestLink('blockedBy', 'Blocked by'),
  requestLink('heldBy', 'Pool held by'),
  { field: 'stallBeforeMs', title: 'Stall before', unit: 'ms' },
  { field: 'queueMs', title: 'Queued', unit: 'ms' },
  INSTANCE,
]

const STALL: Column[] = [
  ...time('Logged'),
  { field: 'stallMs', title: 'Stall', unit: 'ms' },
  { field: 'route', title: 'Route' },
  requestLink('reqId', 'Request'),
  long('stack', 'Stack'),
  INSTANCE,
]

/** Makes a field of each key of the JSON in the field `source`. */
export const unpack = (source: string, replace = false): DataTransformerConfig => ({
  id: 'extractFields',
  options: { source, format: 'json', replace },
})

/** For a query that ends in `| json`, whose results Grafana puts in a field named `labels`. */
const logTable =
  (columns: Column[], sortBy: string) =>
  (spec: PanelSpec): PanelBuilder =>
    grid(spec, unpack('labels'), columns, sortBy).noValue('-')

export const recordTable = logTable(RECORD, 'Completed')
export const verdictTable = logTable(VERDICT, 'Took')
export const stallTable = logTable(STALL, 'Stall')
