import { join } from 'node:path'
import { expect, onTestFailed, onTestFinished } from 'vitest'
import { dashboardWith } from '../support/dashboard.ts'
import { OPERATOR, TOKEN, telegram } from '../support/telegram.ts'

export const SHOP_SERVER = join(import.meta.dirname, '../support/shop-server.cjs')

/** Codex or OpenCode as nova, not yet started, with a dashboard, a private chat, and a model that does as it is told. */
export async function withDialogs(machineOf) {
  const actions = []
  const machine = await machineOf(() => actions.shift())
  const { w, env, api } = machine
  const t = await telegram()
  Object.assign(env, { AGENT_HQ_TELEGRAM_API: t.env.AGENT_HQ_TELEGRAM_API, AGENT_HQ_TELEGRAM_TOKEN: TOKEN })
  const relay = (relayPermissions) =>
    w.write('agents.json', { relayPermissions, telegram: { operators: [OPERATOR.id] } })
  relay(false)
  const page = await dashboardWith(w, { env })
  const pane = machine.tmux.pane('nova')
  const entries = (type) => w.journal().filter((entry) => entry.type === type)
  const becomes = (state) => expect.poll(() => w.json('known/nova.json').activity?.state).toBe(state)
  let evidence = []
  onTestFinished(() => {
    const last = w.journal().slice(-10)
    evidence = [
      pane.screen(),
      api.heard.slice(-4).map((heard) => heard.slice(-500)),
      last.map((one) => JSON.stringify(one)),
      t.texts().slice(-3),
    ]
  })
  onTestFailed(() => console.error(...evidence))
  let shown = 0
  let heardBefore = 0

  async function act(action) {
    const headers = { authorization: `Bearer ${page.token}` }
    const response = await fetch(`${page.origin}/page/act`, {
      method: 'POST',
      headers,
      body: JSON.stringify(action),
    })
    return response.text()
  }

  return {
    ...machine,
    t,
    pane,
    relay,
    entries,
    becomes,
    allow: ({ id }, more?) => act({ action: 'allow', id, ...more }),
    deny: ({ id }, more?) => act({ action: 'deny', id, ...more }),

    willDo: (...next) => actions.push(...next),

    /** Begins a turn of chat in which the model does these, one after another. */
    async does(...next) {
      await becomes('idle')
      actions.splice(0, actions.length, ...next)
      heardBefore = api.heard.length + 1
      t.say('/to nova Go on', { privately: true })
      await expect.poll(() => api.heard.length).toBeGreaterThanOrEqual(heardBefore)
    },

    /** The next one that is put before the human. */
    async prompt() {
      await expect.poll(() => entries('permission').length).toBeGreaterThan(shown)
      return entries('permission')[shown++]
    },

    /** The model is told this in the turn, which then ends. */
    async hears(text) {
      await expect.poll(() => api.heard.slice(heardBefore).join('\n')).toMatch(text)
      await becomes('idle')
    },

    isWithdrawn: ({ id }, outcome) =>
      expect
        .poll(() =>
          entries('withdrawn')
            .filter((one) => one.id === id)
            .map((one) => one.outcome)
            .slice(-1),
        )
        .toEqual([outcome]),
  }
}
