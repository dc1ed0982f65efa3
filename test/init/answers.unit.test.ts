import { expect, test } from 'vitest'
import { changesFor, suggestedChoices } from '#init/answers.ts'
import { machineFindings, OFFERED } from '#init/machine.ts'

const OFF = { relayPrompts: false, remoteControl: false, schedules: false, keepAwake: false, reserve: 0 }
const TEAM = { restrictShell: true, agents: { nova: { launch: { folder: '~/a', args: ['-x'] } } } }
const NOVA = { name: 'nova', description: 'Mail' }

test.for([
  [
    'a first team',
    {},
    { relayPrompts: true, remoteControl: true, schedules: true, keepAwake: true, reserve: 20 },
  ],
  ['a team that has them off', TEAM, OFF],
  [
    'a first team, where the registry says no',
    {
      relayPermissions: false,
      telegram: { control: false },
      toolsets: [],
      keepAwake: false,
      guardrails: { quotaReservePercent: 0 },
    },
    OFF,
  ],
])('the suggestions for %s', ([, file, choices]) => {
  expect(suggestedChoices(file)).toEqual(choices)
})

test.for([
  ['the same answers', TEAM, {}, {}],
  [
    'a first list',
    {},
    { agents: [NOVA] },
    { 'agents.nova.description': 'Mail', autoJoin: true, restrictShell: true },
  ],
  ['a list that is closed', TEAM, { agents: [NOVA] }, { 'agents.nova.description': 'Mail' }],
  ['a shell that its user has opened', { restrictShell: false }, {}, {}],
  [
    'another client',
    TEAM,
    { agents: [{ name: 'nova', command: 'codex' }] },
    { 'agents.nova.launch.command': 'codex', 'agents.nova.launch.args': undefined },
  ],
  [
    'schedules on',
    { ...TEAM, toolsets: ['team'] },
    { choices: { ...OFF, schedules: true } },
    { 'toolsets.1': 'schedules' },
  ],
  ['schedules off', { ...TEAM, toolsets: ['schedules', 'team'] }, {}, { 'toolsets.0': undefined }],
  [
    'a review',
    TEAM,
    { reviews: [['b', 'a']] },
    { 'guardrails.pairs.b:a': { rounds: 4, cooldownSeconds: 600 } },
  ],
  [
    'a review whose pair has a rule',
    { ...TEAM, guardrails: { pairs: { 'a:b': { rounds: 9 } } } },
    { reviews: [['b', 'a']] },
    {},
  ],
])('the changes for %s', ([, file, answers, changes]) => {
  const found = changesFor(file, { agents: [], reviews: [], choices: OFF, ...answers })
  expect(Object.fromEntries(found.map(([path, value]) => [path.join('.'), value]))).toStrictEqual(changes)
})

test.for([
  ['all is there', {}, ['signed in', 'missing'], []],
  ['the oldest Node', { node: '20.18.1' }, ['signed in'], []],
  ['an older Node', { node: '20.9.0' }, ['signed in'], [/^fail Node.*20\.18\.1 or later/]],
  [
    'a Mac without tmux',
    { platform: 'darwin', hasTmux: false },
    ['signed in'],
    [/^fail tmux.*brew install tmux/],
  ],
  ['no client', {}, ['missing', 'missing'], [/^fail Claude Code.*npm install.*claude auth login/]],
  [
    'no login',
    {},
    ['signed out', 'signed out'],
    [/^fail Claude Code.*claude auth login/, /^fail Codex.*codex login/],
  ],
  ['a locked keychain', { platform: 'darwin' }, ['locked out'], [/^fail Claude Code.*unlock-keychain/]],
  ['one login of two', {}, ['signed out', 'signed in'], [/^warn Claude Code/]],
  ['Windows', { platform: 'win32' }, ['signed in'], [/^fail Windows.*wsl --install/]],
])('a machine with %s', ([, facts, states, problems]) => {
  const clients = states.map((state, index) => ({ client: OFFERED[index], state }))
  const findings = machineFindings({ platform: 'linux', node: '24.0.0', hasTmux: true, clients, ...facts })
  expect(
    findings
      .filter(({ level }) => level !== 'ok')
      .map(({ level, check, remedy }) => `${level} ${check} ${remedy}`),
  ).toEqual(problems.map((problem) => expect.stringMatching(problem)))
})
