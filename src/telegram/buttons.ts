/** What a button stands for. Its data may hold 64 bytes, so it names things by id. */
export type Press =
  | { readonly kind: 'option'; readonly id: string; readonly index: number }
  | { readonly kind: 'round'; readonly id: string }
  | { readonly kind: 'deliver'; readonly id: string }
  | { readonly kind: 'discard'; readonly id: string }
  | { readonly kind: 'allow' | 'deny'; readonly id: string }

export interface Button {
  readonly text: string
  readonly callback_data: string
}

export function button(text: string, press: Press): Button {
  return { text, callback_data: [press.kind, press.id, ...('index' in press ? [press.index] : [])].join(':') }
}

export function parsePress(data: string): Press | undefined {
  const [, kind, id = '', index] =
    /^(option|round|deliver|discard|allow|deny):(\w{15,16})(?::(\d))?$/.exec(data) ?? []
  if (kind === 'option') return index === undefined ? undefined : { kind, id, index: Number(index) }
  return kind === undefined ? undefined : ({ kind, id } as Press)
}
