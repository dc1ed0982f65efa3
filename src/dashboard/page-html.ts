import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'

export interface PageHtml {
  readonly html: string
  /** Lets only this very script and style run, and nothing load, whatever a message holds. */
  readonly policy: string
}

/** The whole page in one response, so that every request can be behind the token. */
export function loadPage(assets: string): PageHtml {
  const script = readFileSync(join(assets, 'page.js'), 'utf8').replaceAll('<!--', '\\x3C!--')
  const style = readFileSync(join(assets, 'page.css'), 'utf8')
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`
  return {
    html:
      '<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Agent HQ</title>' +
      '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">' +
      `<style>${style}</style></head><body><script type="module">${script}</script></body></html>`,
    policy: [
      "default-src 'none'",
      `script-src ${hash(script)}`,
      `style-src ${hash(style)}`,
      "connect-src 'self'",
      'img-src data:',
      "base-uri 'none'",
      "form-action 'none'",
      "frame-ancestors 'none'",
    ].join('; '),
  }
}
