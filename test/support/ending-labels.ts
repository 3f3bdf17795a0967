/** The labels that a request with this ending is counted under. */
export const labelsOf = ({ status, outcome }) => ({
  http_response_status_code: status?.toString(),
  error_type: outcome !== 'sent' ? outcome : status >= 500 ? String(status) : undefined,
})
