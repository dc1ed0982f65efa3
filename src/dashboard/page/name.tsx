import type { JSX } from 'preact'
import { hueOf } from '#core/names.ts'

const HUES = 6

export function hueClass(name: string): string {
  return name === 'human' ? 'hue-human' : `hue-${hueOf(name, HUES)}`
}

export function Name({ name }: { name: string }): JSX.Element {
  return <span class={`name ${hueClass(name)}`}>{name}</span>
}
