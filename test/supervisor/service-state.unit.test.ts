import { expect, test } from 'vitest'
import { parseJob } from '#supervisor/launchd.ts'
import { selfCheckFindings } from '#supervisor/self-check.ts'
import { describeJob, serviceState } from '#supervisor/service-state.ts'
import { sshAgentFor } from '#supervisor/ssh-agent.ts'
import { parseUnit } from '#supervisor/systemd.ts'

const unit = (state, pid, restarts, code = 0, status = 0) =>
  parseUnit(
    `MainPID=${pid}\nNRestarts=${restarts}\nExecMainCode=${code}\nExecMainStatus=${status}\nActiveState=${state}\n`,
  )
const job = (...lines) =>
  parseJob(`gui/501/local.agent-hq = {\n${lines.map((line) => `\t${line}\n`).join('')}}`)

test.for([
  ['a unit that supervises', unit('active', 7, 0), true, 'has it running'],
  ['a unit that has recovered', unit('active', 7, 3), true, 'has it running'],
  ['a unit at its first try', unit('active', 7, 0), false, 'is starting it'],
  ['a unit in the moment of a later try', unit('active', 7, 3), false, 'ends (3 restarts so far)'],
  ['a unit between tries', unit('activating', 0, 1, 1, 203), false, 'ends (exit code 203, 1 restart so far)'],
  ['a unit that was killed', unit('activating', 0, 0, 2, 9), false, 'ends (signal 9)'],
  ['a unit that was stopped', unit('inactive', 0, 3, 1, 1), false, 'does not have it running'],
  ['no answer from systemd', parseUnit(''), false, 'does not say'],
  ['a job that supervises', job('state = running', 'runs = 4', 'pid = 7'), true, 'has it running'],
  [
    'a job that has yet to run',
    job('state = spawn scheduled', 'last exit code = (never exited)'),
    false,
    'is starting',
  ],
  [
    'a job between tries, whatever its parts say',
    job(
      '\tstate = active',
      '\tpid = 1',
      'state = spawn scheduled',
      'runs = 5',
      'last exit code = 78: EX_CONFIG',
    ),
    false,
    'ends (exit code 78, 4 restarts so far)',
  ],
  [
    'a job that was killed',
    job('state = not running', 'last terminating signal = Killed: 9'),
    false,
    'ends (Killed: 9)',
  ],
  ['a job in another format', parseJob('{}'), false, 'does not say'],
])('the words for %s', ([, found, isSupervisor, words]) => {
  expect(describeJob(serviceState(found, isSupervisor), found)).toContain(words)
})

test.for([
  ['/run/user/1000/gcr/ssh', ['lasting']],
  ['/run/user/1000/ssh-agent.socket', ['lasting']],
  ['/home/me/.1password/agent.sock', ['lasting']],
  ['/tmp/ssh-XXXXabc/agent.4711', ['ofOneLogin']],
  ['/home/me/.ssh/agent/s.AbC.sshd.dEf', ['ofOneLogin']],
  ['/run/user/1000/vscode-ssh-auth-sock-1', ['ofOneLogin']],
  ['/private/tmp/com.apple.launchd.AbC/Listeners', []],
])('the SSH agent at %s is passed on as %j', ([socket, ways]) => {
  expect(Object.keys(sshAgentFor(socket))).toEqual(ways)
})

test('a read that macOS holds up is told, with its folder', () => {
  const report = { pending: [{ name: 'nova', folder: '/shop' }], unreadable: [], lockedOut: [] }
  expect(selfCheckFindings(report, 'the service', '')).toMatchObject([
    { level: 'warn', detail: "the service is still waiting to read nova's folder /shop." },
  ])
})
