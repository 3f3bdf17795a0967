import uPlot from 'uplot'

const FONT_PX = 11

/** The current value of one of theme.css's colours. A canvas cannot use a CSS variable. */
export const colour = (name: string): string => getComputedStyle(document.body).getPropertyValue(`--${name}`)

const font = (ratio: number): string => `${FONT_PX * ratio}px ${getComputedStyle(document.body).fontFamily}`

export const axis = (options: uPlot.Axis): uPlot.Axis => ({
  font: font(1),
  stroke: () => colour('faint'),
  grid: { stroke: () => colour('rule'), width: 1 },
  ticks: { show: false },
  gap: 4,
  ...options,
})

/** Calls `paint` to draw on a chart, in device pixels. `pixel` is the size of one CSS pixel. */
export function annotate(plot: uPlot, paint: (context: CanvasRenderingContext2D, pixel: number) => void): void {
  const context = plot.ctx
  context.save()
  context.font = font(uPlot.pxRatio)
  context.textAlign = 'left'
  context.textBaseline = 'middle'
  context.fillStyle = colour('ink')
  context.strokeStyle = colour('ink')
  context.lineWidth = uPlot.pxRatio
  context.setLineDash([])
  paint(context, uPlot.pxRatio)
  context.restore()
}

/** A logarithmic axis's range and grid lines: at 1, 2 and 5 when it is short, else at powers of ten. */
export function logTicks(min: number, max: number): number[] {
  const factors = max / min > 50 ? [1] : [1, 2, 5]
  const round: number[] = []
  for (let power = Math.floor(Math.log10(min)) - 1; power <= Math.ceil(Math.log10(max)) + 1; power++) {
    round.push(...factors.map(factor => Number(`${factor}e${power}`)))
  }
  const first = round.findLastIndex(tick => tick <= min)
  const last = round.findIndex((tick, index) => tick >= max && index > first)
  return round.slice(first, last + 1)
}

export type PlotOptions = Omit<uPlot.Options, 'width'>

/** Creates a chart that follows its host's width and the reader's colour scheme until it is destroyed. */
export function mount(host: HTMLElement, options: PlotOptions, data: uPlot.AlignedData): uPlot {
  const plot = new uPlot({ ...options, width: host.clientWidth }, data, host)
  const resizes = new ResizeObserver(() => plot.setSize({ width: host.clientWidth, height: options.height }))
  const scheme = matchMedia('screen and (prefers-color-scheme: dark)')
  const repaint = (): void => plot.redraw(true, true)
  resizes.observe(host)
  scheme.addEventListener('change', repaint)
  plot.hooks.destroy = [
    () => {
      resizes.disconnect()
      scheme.removeEventListener('change', repaint)
    },
  ]
  return plot
}
