// All that is held of one request.
import { isSameId } from '../logs/ids.js'
import { type Listed, listed } from './dashboard-data.js'
import type { HeldLine, HeldRecord, HeldStall, StoreSnapshot } from './store/snapshot.js'

const MAX_LINES = 1000
const MAX_LINKS = 20

export interface RequestDetail {
  /** Absent while the request is unfinished, and if its record was sampled out or let go. */
  record: HeldRecord | undefined
  lines: (HeldLine | HeldStall)[]
  /** How many more lines there are than are given. */
  moreLines: number
  mayLackLines: boolean
  mayBeLetGo: boolean
  blocker: Listed | undefined
  victims: Listed[]
  victimCount: number
  /** Other records with this ID: a retry, another service, or an ID that is not unique. */
  namesakes: Listed[]
}

/** Of the records with one ID, the one that an entry means: of its process, and nearest in the log. */
function meantBy(entry: { source: string; serial: number }, records: HeldRecord[]): HeldRecord | undefined {
  let nearest: HeldRecord | undefined
  const distance = (record: HeldRecord): number => Math.abs(record.serial - entry.serial)
  for (const record of records) {
    if (record.source === entry.source && (!nearest || distance(record) < distance(nearest))) nearest = record
  }
  return nearest
}

/** `request` is an ID, whole or as `tail` shortens it. `line` picks one of several records with it, or with none. */
export function storyOf({ entries, lines, losses }: StoreSnapshot, params: URLSearchParams): RequestDetail {
  const wanted = params.get('request') ?? ''
  const isWanted = ({ id }: { id: string | undefined }): boolean => (id === undefined ? !wanted : isSameId(id, wanted))
  const records = entries.filter(entry => entry.kind === 'record')
  const candidates = records.filter(isWanted)
  const serial = Number(params.get('line'))
  const record = candidates.find(each => each.serial === serial) ?? (wanted ? candidates.at(-1) : undefined)

  const withId = (id: string | undefined): HeldRecord[] => (id ? records.filter(each => each.id === id) : [])
  const namesakes = withId(record?.id)
  // A line of this process is another request's only if a neighbour is nearer. A log may give all requests one ID.
  const sameProcess = namesakes.filter(each => each.source === record?.source)
  const place = record ? sameProcess.indexOf(record) : 0
  const neighbours = sameProcess.slice(Math.max(0, place - 1), place + 2)
  const processes = new Set(namesakes.map(each => each.source))
  const isOurs = (entry: HeldLine | HeldStall | HeldRecord): boolean =>
    !processes.has(entry.source) || meantBy(entry, neighbours) === record
  const stalls = entries.filter(entry => entry.kind === 'stall')
  const own = wanted ? [...lines.filter(isWanted), ...stalls.filter(isWanted)].filter(isOurs) : []
  const victims = record?.id ? records.filter(each => each.blockedBy === record.id && isOurs(each)) : []
  const blockers = withId(record?.blockedBy)
  const blocker = record && (meantBy(record, blockers) ?? blockers.at(-1))
  return {
    record,
    lines: own.sort((a, b) => a.serial - b.serial).slice(0, MAX_LINES),
    moreLines: Math.max(0, own.length - MAX_LINES),
    mayLackLines: (own[0] ?? record ?? { serial: 0 }).serial <= (losses.linesUntil ?? -1),
    mayBeLetGo: losses.recordsUntil !== undefined,
    blocker: blocker && listed(blocker),
    victims: victims.slice(0, MAX_LINKS).map(listed),
    victimCount: Math.round(victims.reduce((sum, victim) => sum + victim.ownWeight, 0)),
    namesakes: namesakes
      .filter(each => each !== record)
      .slice(-MAX_LINKS)
      .map(listed),
  }
}
