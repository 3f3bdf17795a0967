// Everything that the store has about one request.
import { isSameId } from '../logs/ids.js'
import { type RequestRow, toRequestRow } from './dashboard-data.js'
import type { StoredLine, StoredRecord, StoredStall, StoreSnapshot } from './store/snapshot.js'

const MAX_LINES = 1000
const MAX_LINKS = 20

export interface RequestDetail {
  /** Absent while the request is unfinished, and if its record was sampled out or evicted. */
  record: StoredRecord | undefined
  lines: (StoredLine | StoredStall)[]
  /** How many more lines there are than are given. */
  moreLines: number
  mayLackLines: boolean
  mayBeEvicted: boolean
  blocker: RequestRow | undefined
  /** The request that held the pool. */
  holder: RequestRow | undefined
  /** The requests that it blocked, or that waited for a pool that it held. */
  victims: RequestRow[]
  victimCount: number
  /** Other records with this ID: a retry, another service, or an ID that is not unique. */
  sameId: RequestRow[]
}

/** Picks, from records with the same ID, the one that an entry refers to: the nearest in the log from its process. */
function meantBy(entry: { source: string; serial: number }, records: StoredRecord[]): StoredRecord | undefined {
  let nearest: StoredRecord | undefined
  const distance = (record: StoredRecord): number => Math.abs(record.serial - entry.serial)
  for (const record of records) {
    if (record.source === entry.source && (!nearest || distance(record) < distance(nearest))) nearest = record
  }
  return nearest
}

/** `request` is an ID, whole or as `tail` shortens it. `line` picks one of several records with it, or with none. */
export function requestDetail({ entries, lines, evictions }: StoreSnapshot, params: URLSearchParams): RequestDetail {
  const wanted = params.get('request') ?? ''
  const isWanted = ({ id }: { id: string | undefined }): boolean => (id === undefined ? !wanted : isSameId(id, wanted))
  const records = entries.filter(entry => entry.kind === 'record')
  const candidates = records.filter(isWanted)
  const serial = Number(params.get('line'))
  const record = candidates.find(each => each.serial === serial) ?? (wanted ? candidates.at(-1) : undefined)

  const withId = (id: string | undefined): StoredRecord[] => (id ? records.filter(each => each.id === id) : [])
  const sameId = withId(record?.id)
  // A log may give many requests one ID. A line then belongs to the nearest record from its process.
  const sameProcess = sameId.filter(each => each.source === record?.source)
  const place = record ? sameProcess.indexOf(record) : 0
  const neighbours = sameProcess.slice(Math.max(0, place - 1), place + 2)
  const processes = new Set(sameId.map(each => each.source))
  const isOurs = (entry: StoredLine | StoredStall | StoredRecord): boolean =>
    !processes.has(entry.source) || meantBy(entry, neighbours) === record
  const stalls = entries.filter(entry => entry.kind === 'stall')
  const own = wanted ? [...lines.filter(isWanted), ...stalls.filter(isWanted)].filter(isOurs) : []
  const victims = record?.id
    ? records.filter(each => (each.blockedBy ?? each.heldBy) === record.id && isOurs(each))
    : []
  const linked = (id: string | undefined): RequestRow | undefined => {
    const candidates = withId(id)
    const found = record && (meantBy(record, candidates) ?? candidates.at(-1))
    return found && toRequestRow(found)
  }
  return {
    record,
    lines: own.sort((a, b) => a.serial - b.serial).slice(0, MAX_LINES),
    moreLines: Math.max(0, own.length - MAX_LINES),
    mayLackLines: (own[0] ?? record ?? { serial: 0 }).serial <= (evictions.linesUntil ?? -1),
    mayBeEvicted: evictions.recordsUntil !== undefined,
    blocker: linked(record?.blockedBy),
    holder: linked(record?.heldBy),
    victims: victims.slice(0, MAX_LINKS).map(toRequestRow),
    victimCount: Math.round(victims.reduce((sum, victim) => sum + victim.weight, 0)),
    sameId: sameId
      .filter(each => each !== record)
      .slice(-MAX_LINKS)
      .map(toRequestRow),
  }
}
