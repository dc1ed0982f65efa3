import { framesIn } from '../support/client.ts'
import { fromClaude, fromCodex } from './conversation.js'
import { forPeer, isDenied, JOBS } from './jobs.js'

// Marks tie the texts of a week together. The operator's message (q7) is answered by (a7), with further parts such as
// (a7.1). A schedule's text (t8) asks for the report (s8), and a reminder is (s9) itself. A dialog shows d10.

const OURS = ['send_message', 'read_messages', 'list_agents', 'schedule']
const ASKS_FOR_SUMMARY = /create a detailed summary of/i
const NEARLY_FULL = 990_000

const heardIn = (entries) => entries.flatMap(({ heard }) => heard ?? []).join('\n')
const newsIn = (entries) =>
  heardIn(entries.slice(entries.findLastIndex(({ heard }) => heard === undefined) + 1))
const keysIn = (text) => [...text.matchAll(/\(q(\d+)\)/g)].map(([, key]) => Number(key))

/** A call that a crash cut off is made again. */
const isFinished = ({ tool, result, isError }) =>
  tool !== 'read_messages' && result !== undefined && (!isError || isDenied(result) || /^\w+: /.test(result))

/** What the conversation asks for, oldest first, each with all that came after it. */
function requestsIn(entries) {
  const requests = new Map()
  for (const [index, { heard = '' }] of entries.entries()) {
    const after = entries.slice(index + 1)
    const add = (id, request) => requests.has(id) || requests.set(id, { ...request, after })
    for (const key of keysIn(heard)) add(key, { key, text: heard })
    for (const mail of framesIn(heard)) if (mail.from !== 'human') add(mail.id, { mail })
  }
  return [...requests.values()]
}

/** It reads mail only when it has just been told to. */
function reading(entries) {
  const news = newsIn(entries)
  const known = framesIn(heardIn(entries)).map(({ id }) => id)
  const owed = /owe an answer to: (.*)/.exec(news)?.[1].match(/\bm\w{14}\b/g) ?? []
  const id = owed.find((one) => !known.includes(one) && !entries.some(({ input }) => input?.id === one))
  if (id) return { tool: 'read_messages', input: { id } }
  const isRung = /you have \d+ unread message|only read_messages shows/i.test(news)
  const isHookEmpty = /call read_messages\./.test(news) && framesIn(news).length === 0
  return isRung || isHookEmpty ? { tool: 'read_messages', input: {} } : undefined
}

/** The script for both stand-ins, and the record of all that it saw and said. It acts only on what its conversation holds. */
export function scriptedModel() {
  const seen = { turns: [], mail: [], sends: [], dialogs: [], compactions: [] }
  /** By key, the `job` that a request of the operator's means. `before` is awaited once, when the model has read it. */
  const meanings = new Map()
  let serial = 0

  function note(agent, entries) {
    const [at, heard] = [Date.now(), heardIn(entries)]
    const news = newsIn(entries)
    const kept = [...heard.matchAll(/began with number (\d+)/g)].map(([, key]) => Number(key))
    seen.turns.push({ agent, at, news, keys: [...kept, ...keysIn(heard)] })
    for (const { id, from, text } of framesIn(heard))
      if (!seen.mail.some((one) => one.id === id)) seen.mail.push({ id, from, to: agent, text, at })
    const last = entries.findLast(({ tool }) => tool)
    if (!last || !isFinished(last)) return
    const isIt = (one) =>
      one.agent === agent &&
      one.tool === last.tool &&
      JSON.stringify(one.input) === JSON.stringify(last.input)
    for (const call of [seen.dialogs.findLast(isIt), seen.sends.findLast(isIt)])
      if (call && call.result === undefined) Object.assign(call, { result: last.result, endedAt: at })
  }

  async function next(entries, isCodex) {
    const isToGreet = newsIn(entries).includes('Greet them')
    const answers = isToGreet ? ['Hello! Ask me anything. (hello)'] : []
    for (const { key, text, mail, after } of requestsIn(entries)) {
      const done = after.filter(isFinished)
      const hasSaid = (mark) => after.some(({ said }) => said?.includes(mark))
      const run = mail?.from === 'schedule' && `(s${/\(t(\d+)\)/.exec(mail.text)?.[1]})`
      if (run && !hasSaid(run)) answers.push(`Your plan: a run, then rest. ${run}`)
      const toPeer = mail && !run && forPeer(mail, done, heardIn(after))
      if (toPeer) return toPeer
      if (mail || hasSaid(`(a${key})`)) continue
      const meaning = meanings.get(key)
      const { job, before, isLong } = meaning
      Object.assign(meaning, { before: undefined, isLong: false })
      await before?.()
      if (isLong) return { tool: 'list_agents', input: {}, inputTokens: NEARLY_FULL }
      const step = JOBS[job]({
        ...meaning,
        key,
        text,
        done,
        isCodex,
        mark: `d${++serial}`,
        heard: heardIn(entries),
      })
      if (step.tool) return step
      if (!step.isBare) answers.push(`${step.text} (a${key})`)
    }
    return reading(entries) ?? { text: answers.join('\n') || 'Done.' }
  }

  async function respond(agent, entries, isCodex) {
    note(agent, entries)
    const step = await next(entries, isCodex)
    const call = { agent, at: Date.now(), ...step }
    if (step.dialog) seen.dialogs.push(call)
    if (step.tool === 'send_message') seen.sends.push(call)
    return step
  }

  return {
    seen,
    meanings,
    async claude(agent, heard, { messages }) {
      const entries = fromClaude(messages)
      if (ASKS_FOR_SUMMARY.test(heard)) {
        note(agent, entries)
        seen.compactions.push({ agent, at: Date.now() })
        // The summary forgets the request in hand.
        return { text: `<summary>The talk began with number ${seen.turns.at(-1).keys[0]}.</summary>` }
      }
      const { tool, input, ...reply } = await respond(agent, entries, false)
      return { ...reply, call: tool && [OURS.includes(tool) ? `mcp__agent-hq__${tool}` : tool, input] }
    },
    async codex(agent, request) {
      const { tool, input: args, text } = await respond(agent, fromCodex(request.input), true)
      if (!tool) return { text }
      return OURS.includes(tool) ? { tool, args } : { calls: [{ name: tool, args }] }
    },
  }
}
