import { join } from 'node:path'
import { openPage } from './browser.ts'

const STYLE = `
body { margin: 0; padding: 14px; background: #dfe7ee; font: 14px/1.4 sans-serif; color: #111; display: grid; gap: 8px }
p { margin: 0; padding: 7px 11px; max-width: 80%; width: fit-content; border-radius: 14px; background: #fff; white-space: pre-wrap }
.own { justify-self: end; background: #d9f5c9 }
.bold { font-weight: bold }
.italic { font-style: italic }
.code, .pre { font: 13px monospace }
small { text-align: center; color: #45525e }`

/** Draws posts of the Telegram stand-in, and the operator's own `{ text, at }`, into the folder `SCREENSHOTS`. */
export async function drawChat(w, skip, posts, file) {
  const { page } = await openPage(w, skip, 'about:blank', {
    viewport: { width: 390, height: 100 },
    deviceScaleFactor: 1.25,
  })
  await page.addStyleTag({ content: STYLE })
  await page.evaluate(
    (shown) => {
      const add = (parent, tag, textContent, className = '') =>
        parent.appendChild(Object.assign(document.createElement(tag), { textContent, className }))
      for (const { text, entities = [], message_id } of shown) {
        const bubble = add(document.body, 'p', '', message_id ? '' : 'own')
        const cuts = [
          ...new Set([
            0,
            text.length,
            ...entities.flatMap(({ offset, length }) => [offset, offset + length]),
          ]),
        ].sort((a, b) => a - b)
        for (const [index, start] of cuts.slice(0, -1).entries()) {
          const over = entities.filter(({ offset, length }) => offset <= start && start < offset + length)
          add(bubble, 'span', text.slice(start, cuts[index + 1]), over.map(({ type }) => type).join(' '))
        }
      }
      add(document.body, 'small', 'Drawn from a stand-in for Telegram. The model is scripted.')
    },
    posts.toSorted((a, b) => a.at - b.at),
  )
  await page.screenshot({ path: join(process.env.SCREENSHOTS, file), fullPage: true })
}
