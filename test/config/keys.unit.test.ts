import { expect, test } from 'vitest'
import { withKey } from '#config/registry/edit.ts'
import { findKey, valueFor } from '#config/registry/keys.ts'
import { parseRegistry } from '#config/registry/parse.ts'

const FILE = {
  agents: { nova: { roles: ['a'] }, 'v1.2': {} },
  guardrails: { pairs: { 'nova:v1.2': {} } },
  triggers: [{ command: ['true'] }],
}

test.for([
  ['AUTOJOIN', ['autoJoin']],
  ['agents.Nova.launch.FOLDER', ['agents', 'nova', 'launch', 'folder']],
  ['agents.v1.2.port', ['agents', 'v1.2', 'port']],
  ['agents."v2.0".port', ['agents', 'v2.0', 'port']],
  ['agents.constructor', ['agents', 'constructor']],
  ['guardrails.pairs.v1.2:nova.rounds', ['guardrails', 'pairs', 'nova:v1.2', 'rounds']],
  ['triggers.0.headers.Authorization.file', ['triggers', 0, 'headers', 'authorization', 'file']],
  ['triggers.1', ['triggers', 1]],
])('the key %s is found', ([typed, path]) => {
  expect(findKey(typed, FILE).path).toEqual(path)
})

test.for([
  ['', /is not a key/],
  ['agents..port', /is not a key/],
  ['guardrails.round', /Did you mean "rounds"\?/],
  ['agents.nova.prot', /unknown key "prot"/],
  ['autoJoin.on', /autoJoin is one value/],
  ['triggers.2', /Give 1 for a new item/],
  ['triggers.first', /counted from 0/],
])('the key "%s" is refused', ([typed, problem]) => {
  expect(() => findKey(typed, FILE)).toThrow(problem)
})

test.for([
  ['agents.nova.description', ['true'], 'true'],
  ['agents.nova.description', ['["a"] {b}'], '["a"] {b}'],
  ['telegram.digestAt', ['08:00'], '08:00'],
  ['telegram.groupId', ['-100123'], -100123],
  ['autoJoin', ['True'], true],
  ['toolsets', ['team', 'schedules'], ['team', 'schedules']],
  ['toolsets', ['[]'], []],
  ['telegram.operators', ['42'], [42]],
  ['agents.nova.launch.args', ['--tools', '', '7'], ['--tools', '', '7']],
  ['guardrails', ['{ "rounds": 2, }'], { rounds: 2 }],
  ['fleet', ['nats://host'], 'nats://host'],
  ['agents.nova.instructions', ['my.md'], '/here/my.md'],
  ['fileFolders', ['.', '~/a', '/b'], ['/here', '~/a', '/b']],
])('%s takes %j', ([typed, words, value]) => {
  expect(valueFor(findKey(typed, FILE), words, '/here')).toEqual(value)
})

test.for([
  ['agents.nova.description', ['two', 'words'], /takes one value/],
  ['autoJoin', [''], /config unset autoJoin/],
  ['guardrails', ['{rounds: 2}'], /straight double quotes/],
])('%s does not take %j', ([typed, words, problem]) => {
  expect(() => valueFor(findKey(typed, FILE), words)).toThrow(problem)
})

test.for([
  ['{ "AutoJoin": false }', ['autoJoin'], true, { autoJoin: true }],
  ['{ "guardrails": null }', ['guardrails', 'rounds'], 2, { guardrails: { rounds: 2 } }],
  ['{ "guardrails": "" }', ['guardrails', 'rounds'], 2, { guardrails: { rounds: 2 } }],
  ['{ "Nova": {} }', ['agents', 'nova', 'port'], 1, { agents: { nova: { port: 1 } } }],
  ['{ "nova": {} }', ['agents', 'nova'], undefined, { agents: {} }],
  ['{ "nova": {} }', ['autoJoin'], true, { agents: { nova: {} }, autoJoin: true }],
  ['{ "fleet": "nats://a" }', ['fleet', 'machine'], 'b', { fleet: { url: 'nats://a', machine: 'b' } }],
  ['{ "toolsets": "team" }', ['toolsets', 1], 'schedules', { toolsets: ['team', 'schedules'] }],
  ['{ "toolsets": ["team", "schedules"] }', ['toolsets', 0], undefined, { toolsets: ['schedules'] }],
  [
    '{ "toolsets": ["team", "schedules"], "autoJoin": true }',
    ['toolsets', 1],
    undefined,
    { toolsets: ['team'], autoJoin: true },
  ],
  ['{}', ['triggers', 0, 'command'], ['true'], { triggers: [{ command: ['true'] }] }],
  [
    '{ "guardrails": { "pairs": { "b:a": {} } } }',
    ['guardrails', 'pairs', 'a:b', 'rounds'],
    2,
    { guardrails: { pairs: { 'a:b': { rounds: 2 } } } },
  ],
])('%s with %j set to %j', ([text, path, value, file]) => {
  const edited = withKey(`// Mine\n${text} // too`, path, value)
  expect(parseRegistry(edited)).toEqual(file)
  expect(edited).toMatch(/^\/\/ Mine\n.* \/\/ too$/s)
})
