import type { RefObject } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'

const controlsIn = (element: Element | null | undefined): HTMLElement[] =>
  [...(element?.querySelectorAll<HTMLElement>('a, button') ?? [])].filter(control => control.offsetParent !== null)

/** The first control of the next or the previous table row that has one. */
function inAdjacentRow(controls: HTMLElement[], index: number, direction: 1 | -1): HTMLElement | undefined {
  const row = controls[index]?.closest('tr')
  if (!row) return controls[index + direction]
  const ahead = direction === 1 ? controls.slice(index) : controls.slice(0, index).reverse()
  return controlsIn(ahead.find(control => control.closest('tr') !== row)?.closest('tr'))[0]
}

/**
 * Makes all the links and buttons in a box one Tab stop. The arrow keys, Home and End move between them.
 * Returns the box's event handlers.
 */
export function useRovingFocus(box: RefObject<HTMLElement | null>) {
  const current = useRef<Element>(undefined)
  const updateTabStop = (): void => {
    const controls = [...(box.current?.querySelectorAll<HTMLElement>('a, button') ?? [])]
    const stop = controls.find(control => control === current.current) ?? controls.find(each => !each.closest('thead'))
    for (const control of controls) control.tabIndex = control === (stop ?? controls[0]) ? 0 : -1
  }
  useLayoutEffect(updateTabStop)

  return {
    onFocusIn({ target }: FocusEvent): void {
      current.current = target as Element
      updateTabStop()
    },
    onKeyDown(event: KeyboardEvent): void {
      if (event.altKey || event.metaKey || event.ctrlKey || event.shiftKey) return
      const controls = controlsIn(box.current)
      const index = controls.indexOf(event.target as HTMLElement)
      const targets: Record<string, HTMLElement | undefined> = {
        ArrowRight: controls[index + 1],
        ArrowLeft: controls[index - 1],
        ArrowDown: inAdjacentRow(controls, index, 1),
        ArrowUp: inAdjacentRow(controls, index, -1),
        Home: controls[0],
        End: controls.at(-1),
      }
      if (!(event.key in targets)) return
      event.preventDefault()
      targets[event.key]?.focus()
    },
  }
}
