import { expect, test } from 'vitest'
import { send } from '#services/mail/send.ts'
import { CLI, listed, WIDE, world } from '../support/world.ts'

function scene(registry = WIDE) {
  const w = world({ ...listed('nova', 'summit', 'atlas'), ...registry })
  const say = (route, text, context = w.context()) =>
    send(context, { from: route.split('>')[0], to: route.split('>')[1], text })
  return { w, say, watch: (args, env?) => w.spawn(process.execPath, [CLI, 'watch', ...args], { env }) }
}

test('watch shows the latest events and then each new one, once, through its filters', async () => {
  const { w, say, watch } = scene({})
  await say('nova>summit', 'too old')
  await say('summit>nova', 'earlier')
  const watching = watch(['--json', '--agent', 'Nova', '-n', '1'])
  const seen = () =>
    watching.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .map(({ text, code, type }) => text ?? code ?? type)
  await expect.poll(seen).toEqual(['earlier'])
  await say('summit>atlas', 'not about nova')
  await say('nova>summit', 'refused')
  await w.cli(['unlock', 'nova', 'summit'])
  await say('atlas>nova', 'two\nlines')
  await expect
    .poll(seen)
    .toEqual([
      'earlier',
      'cooldown',
      'unlock',
      expect.stringMatching(/^You may write to summit again/),
      'two\nlines',
    ])
})

test("watch colours its own words, and never a message's", async () => {
  const { say, watch } = scene()
  await say('nova>summit', '\u001b[31mred')
  const [coloured, plain] = [watch([], { FORCE_COLOR: '1' }), watch([])]
  for (const started of [coloured, plain])
    await expect.poll(() => started.stdout).toContain('\n  \\u001b[31mred\n')
  expect(coloured.stdout).toContain('mnova\u001b[39m → \u001b[')
  expect(plain.stdout).not.toContain('\u001b')
})

test('watch ends when its reader does', async () => {
  const { say, watch } = scene()
  await say('nova>summit', 'one')
  const watching = watch([])
  await expect.poll(() => watching.stdout).toContain('one')
  watching.child.stdout.destroy()
  await say('nova>summit', 'two')
  expect(await watching.exited).toEqual([0, null])
})

test('search finds words in any case and order, with states, filters and a limit', async () => {
  const { w, say } = scene()
  await say(
    'nova>summit',
    'an old deploy',
    w.context(() => Date.now() - 3 * 86_400_000),
  )
  await say('nova>summit', 'Deploy the "CAFÉ" (v1.2) from C:\\temp')
  await say('atlas>nova', 'the deploy failed')
  await (await w.agent('nova')).read()
  const found = async (...args) =>
    (await w.cli(['search', ...args, '--json']))
      .json()
      .map(({ text, state }) => `${state} ${text.slice(0, 10)}`)
  expect(await found('DEPLOY')).toEqual(['queued an old dep', 'queued Deploy the', 'read the deploy'])
  for (const args of [
    ['"café"', 'deploy'],
    ['(v1.2)'],
    ['c:\\temp'],
    ['deploy', '--since', '1d', '--from', 'nova'],
  ]) {
    expect(await found(...args)).toEqual(['queued Deploy the'])
  }
  expect(await found('deploy', '-n', '1')).toEqual(['read the deploy'])
  for (const word of ['.*', 'summit', 'version']) expect(await found(word)).toEqual([])
  expect((await w.cli(['search', 'x', '--since', 'lately'])).code).toBe(2)
})
