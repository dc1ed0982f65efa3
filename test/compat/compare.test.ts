import { expect, test } from 'vitest'
import { commandsIn, helpOf, lost, metricsOf, routesOf, schemaOf, shapeOf } from './compare.ts'

const HELP = `Usage: agent-hq send [options] <to> [text...]

Arguments:
  to                   an agent

Options:
  -n, --limit <count>  how many
  --wait [seconds]     wait for the reply
  --until <state>      how far it must get (choices: "pushed",
                       "read")

Team commands:
  react <id>           acknowledge a message
`
const JSON_OUTPUT = '{"id":"m1","log":[{"type":"pause","ts":1},{"type":"unlock","ts":2}]}'
const SCHEMA =
  '{"properties":{"to":{"type":"string"},"kind":{"enum":["status","done"]}},"required":["to"],"title":"Send"}'
const OPENAPI = `{"paths":{"/inbox":{"get":{"parameters":[{"in":"query","name":"wait","required":false,"schema":{}}],
  "responses":{"200":{"content":{"json":{"schema":{"$ref":"#/Inbox"}}}}}}}},"Inbox":${SCHEMA}}`
const METRICS = '# TYPE sent counter\nsent{from="a",to="b"} 1\n'

const SAMPLES = {
  help: [HELP, (text) => ({ send: helpOf('send', text) })],
  json: [JSON_OUTPUT, (text) => shapeOf(JSON.parse(text))],
  schema: [SCHEMA, (text) => schemaOf(JSON.parse(text))],
  openapi: [OPENAPI, (text) => routesOf(JSON.parse(text))],
  metrics: [METRICS, metricsOf],
}

function lostByEdit(sample, from, to) {
  const [text, read] = SAMPLES[sample]
  expect(text).toContain(from)
  return lost(read(text), read(text.replace(from, to)))
}

test.for([
  ['help', 'send [options] <to> [text...]', '[options] [command]', 'send is gone'],
  ['help', '--limit', '--count', 'send > --limit is gone'],
  ['help', '-n, ', '', 'send > -n is gone'],
  ['help', '[seconds]', '<seconds>', 'send > --wait > takes lost nothing'],
  ['help', '"read"', '"seen"', 'send > --until > choices lost "read"'],
  ['help', ' [text...]', '', 'send > argument 2 is gone'],
  ['help', '[text...]', '<text...>', 'send > mustGive gained argument 2'],
  ['json', '"id"', '"key"', '.id is gone'],
  ['json', '"m1"', '1', '.id > type lost string'],
  ['json', ',"ts":2', '', '.log > [unlock] > .ts is gone'],
  ['schema', '"kind"', '"sort"', '.kind is gone'],
  ['schema', ',"done"', '', '.kind > choices lost done'],
  ['schema', '"string"', '"string","enum":["a"]', '.to > choices lost any text'],
  ['schema', '["to"]', '["to","why"]', 'mustGive gained why'],
  ['openapi', '"get"', '"post"', 'GET /inbox is gone'],
  ['openapi', 'false', 'true', 'GET /inbox > mustGive gained query wait'],
  ['openapi', '["to"]', '[]', 'GET /inbox > responses > 200 > json > alwaysHas lost to'],
  ['metrics', ',to="b"', '', 'sent > labels lost to'],
])('in %s, changing %j to %j is reported', ([sample, from, to, report]) => {
  expect(lostByEdit(sample, from, to)).toEqual([report])
})

test.for([
  ['help', 'how many', 'the number to show\n  --new  a flag'],
  ['help', 'send [options] <to> [text...]', 'write|send [options] <agent> [words...]'],
  ['json', '"id"', '"new":1,"id"'],
  ['schema', '"Send"', '"Write"'],
  ['schema', '"done"', '"done","new"'],
  ['schema', '["to"]', '[]'],
])('in %s, changing %j to %j is allowed', ([sample, from, to]) => {
  expect(lostByEdit(sample, from, to)).toEqual([])
})

test('commands are found under any heading that names them', () => {
  expect(commandsIn(HELP)).toEqual(['react'])
})
