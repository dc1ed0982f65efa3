/** One result of a check. Anything that is not `ok` says what to do about it. */
export type Finding = { readonly check: string; readonly detail: string } & (
  | { readonly level: 'ok' }
  | { readonly level: 'warn' | 'fail'; readonly remedy: string }
)

export function ok(check: string, detail: string): Finding {
  return { check, level: 'ok', detail }
}

/** Mail still flows, but not as well as it could. */
export function warn(check: string, detail: string, remedy: string): Finding {
  return { check, level: 'warn', detail, remedy }
}

export function fail(check: string, detail: string, remedy: string): Finding {
  return { check, level: 'fail', detail, remedy }
}

/** For a problem whose text ends in its remedy, as every refusal's does. */
export function failWith(check: string, text: string): Finding {
  const [, detail = text, remedy = 'Mend that, then run the check again.'] =
    /^(.+?[.?])\s+([A-Z].*)$/s.exec(text) ?? []
  return fail(check, detail, remedy)
}
