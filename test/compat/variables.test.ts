import { expect, test } from 'vitest'
import { nats } from '../support/fleet.ts'
import { GROUP, TOKEN, telegram } from '../support/telegram.ts'
import { freePort, world } from '../support/world.ts'
import { eachRelease, expectKept, using } from './builds.ts'
import { shapeOf } from './compare.ts'

eachRelease((release) => {
  test("the variables of an agent's own settings and of Telegram take effect", async () => {
    await expectKept(release, async (build) => {
      const [w, t, port] = [using(build, world()), await telegram(), await freePort()]
      w.write('elsewhere.json', { nova: { description: 'Plans' }, summit: {} })
      const shared = { AGENT_HQ_HOME: w.path('moved'), AGENT_HQ_REGISTRY: w.path('elsewhere.json') }
      const cli = (command, env = {}) => w.cli([command, '--json'], { env: { ...shared, ...env } })
      const nova = await w.agent(undefined, {
        env: {
          ...shared,
          AGENT_HQ_NAME: 'nova',
          AGENT_HQ_PORT: String(port),
          AGENT_HQ_COOLDOWN_MS: '0',
          AGENT_HQ_GROUP_ID: String(GROUP),
          AGENT_HQ_TELEGRAM_TOKEN: TOKEN,
          AGENT_HQ_TELEGRAM_API: t.env.AGENT_HQ_TELEGRAM_API,
        },
      })
      for (const text of ['one', 'two']) expect((await nova.send('summit', text)).text).toMatch(/^queued /)
      await t.post(/one/)
      expect(w.list('moved')).not.toEqual([])
      expect((await cli('agents')).json()[0]).toMatchObject({ name: 'nova', port, description: 'Plans' })
      expect((await cli('doctor', { AGENT_HQ_DOORBELL: 'knock' })).stdout).toContain('knock')
      return shapeOf((await cli('status')).json())
    })
  })

  test("a fleet's variables take effect", async ({ skip }) => {
    await expectKept(release, async (build) => {
      const server = await nats(skip, { args: ['--auth', 'secret'] })
      const w = using(build, world())
      const env = { AGENT_HQ_NATS_URL: server.url, AGENT_HQ_NATS_TOKEN: 'secret' }
      const status = (await w.cli(['status', '--json'], { env })).json()
      expect(status.fleet.connected).toBe(true)
      expect((await w.cli(['doctor'], { env })).code).toBe(0)
      for (const variable of ['AGENT_HQ_NATS_CA', 'AGENT_HQ_NATS_CREDS']) {
        const spoilt = { ...env, [variable]: w.path('no-such-file') }
        expect((await w.cli(['doctor'], { env: spoilt })).code, variable).toBe(1)
      }
      return shapeOf(status)
    })
  })
})
