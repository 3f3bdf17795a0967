/** Three significant digits, but every digit before the point: 0.0123, 1.23, 12,345. */
export function formatNumber(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 }
  return (value + 0).toLocaleString('en-US', digits)
}

export const withUnit = (value: number, unit: string): string => `${formatNumber(value)} ${unit}`.trimEnd()
