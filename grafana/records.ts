// Records from Loki as a table. Their fields are parsed when queried, so none needs to be a Loki label.
import type { DataTransformerConfig } from '@grafana/grafana-foundation-sdk/dashboard'
import type { PanelBuilder } from '@grafana/grafana-foundation-sdk/table'
import { REQUEST_URL } from './links.js'
import { type Column, grid, type PanelSpec } from './panels.js'

const COLUMNS: Column[] = [
  { field: 'Time', title: 'Ended', properties: [{ id: 'custom.width', value: 200 }] },
  // Its name when Grafana's lokiLogsDataplane is on.
  { field: 'timestamp', title: 'Ended' },
  {
    field: 'reqId',
    title: 'Request',
    properties: [
      { id: 'links', value: [{ title: 'Show this request', url: REQUEST_URL }] },
      { id: 'custom.width', value: 320 },
    ],
  },
  { field: 'method', title: 'Method' },
  { field: 'path', title: 'Path' },
  { field: 'status', title: 'Status' },
  { field: 'outcome', title: 'Outcome' },
  { field: 'responseMs', title: 'Response', unit: 'ms' },
  { field: 'completedMs', title: 'Completed', unit: 'ms' },
  { field: 'err_message', title: 'Error' },
  { field: 'instance', title: 'Instance' },
]

/** Makes a field of each key of the JSON in the field `source`. */
export const unpack = (source: string, replace = false): DataTransformerConfig => ({
  id: 'extractFields',
  options: { source, format: 'json', replace },
})

/** For a query that ends in `| json`, whose results Grafana puts in a field named `labels`. */
export const recordTable = (spec: PanelSpec): PanelBuilder => grid(spec, unpack('labels'), COLUMNS, 'Completed')
