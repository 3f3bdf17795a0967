// The dashboards' addresses. Data sources and bookmarks hold them, so they never change.
import type { Builder } from '@grafana/grafana-foundation-sdk/cog'
import { type DashboardLink, DashboardLinkBuilder, DashboardLinkType } from '@grafana/grafana-foundation-sdk/dashboard'

export const OVERVIEW_UID = 'splittime-overview'
export const REQUEST_UID = 'splittime-request'

// An ID may hold + and =, which mean something else in a query string.
export const REQUEST_URL = `/d/${REQUEST_UID}?var-request_id=\${__value.raw:percentencode}&\${loki:queryparam}&\${__url_time_range}`

export function linkTo(title: string, uid: string): Builder<DashboardLink> {
  const url = `/d/${uid}?\${loki:queryparam}`
  const link = new DashboardLinkBuilder(title).type(DashboardLinkType.Link).icon('dashboard').url(url).keepTime(true)
  // The SDK's default placement hides the link in a menu.
  return { build: () => ({ ...link.build(), placement: undefined }) }
}
