import MarkdownIt from 'markdown-it'
import type { JSX } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { safeEnd } from '#core/text.ts'

const FOLD_CHARS = 3000

// HTML stays text. An image would fetch from wherever an agent pointed it, so it stays a link.
const markdown = new MarkdownIt({ html: false, breaks: true }).disable('image')
markdown.validateLink = (url: string): boolean => /^(https?:|mailto:)/i.test(url)
markdown.core.ruler.push('safe_links', ({ tokens }) => {
  for (const token of tokens.flatMap((block) => [block, ...(block.children ?? [])])) {
    // The page's policy forbids the inline style that aligns a table's columns.
    if (token.attrGet('style')) token.attrs = null
    if (token.type !== 'link_open') continue
    token.attrSet('target', '_blank')
    token.attrSet('rel', 'noopener noreferrer')
    token.attrSet('title', String(token.attrGet('href')))
  }
})

export function Markdown({ text }: { text: string }): JSX.Element {
  const [unfolded, setUnfolded] = useState(false)
  const shown = unfolded ? text : text.slice(0, safeEnd(text, FOLD_CHARS))
  const html = useMemo(() => markdown.render(shown), [shown])
  return (
    <>
      <div class="markdown" dangerouslySetInnerHTML={{ __html: html }} />
      {shown !== text && (
        <button type="button" class="quiet" onClick={() => setUnfolded(true)}>
          Show all {text.length.toLocaleString()} characters
        </button>
      )}
    </>
  )
}
