// What the model does for each kind of request. A job gets the calls that it has finished for it, and returns the next
// as `{ tool, input }`, or its answer in plain words as `{ text }`. A `dialog` is the mark that its prompt will show.

const send = (input) => ({ tool: 'send_message', input })

export const isDenied = (result) => /denied this|rejected by user|sent this plan back/.test(result)

export const JOBS = {
  chat: () => ({ text: 'Nothing until three, and then the dentist.' }),

  /** The last release passes on nothing but what is sent with the tool. */
  byTool: ({ key, done }) =>
    done.length === 0
      ? send({ to: 'human', message: `All is well. (a${key})` })
      : { text: 'Done.', isBare: true },

  file({ done, text, isCodex }) {
    const [path] = /\/\S+\/attachments\/\S+\.txt/.exec(text) ?? []
    if (done.length > 0) return { text: `It says: ${/Total: \d+/.exec(done[0].result)}.` }
    return isCodex
      ? { tool: 'exec_command', input: { cmd: `cat ${path}` } }
      : { tool: 'Read', input: { file_path: path } }
  },

  schedule: ({ done, input }) =>
    done.length === 0
      ? { tool: 'schedule', input }
      : { text: /It runs .*?\./.exec(done[0].result)?.[0] ?? done[0].result },

  permission({ done, mark, isCodex }) {
    if (done.length > 0) return { text: isDenied(done[0].result) ? 'I have left it.' : 'It is done.' }
    const command = `touch made-${mark}`
    const input = {
      cmd: command,
      sandbox_permissions: 'require_escalated',
      justification: 'It writes a file.',
    }
    return {
      dialog: mark,
      ...(isCodex ? { tool: 'exec_command', input } : { tool: 'Bash', input: { command } }),
    }
  },

  question({ done, mark }) {
    if (done.length > 0) return { text: 'I have booked it.' }
    const options = ['Friday', 'Sunday'].map((label) => ({ label, description: `${label} at eight` }))
    const questions = [{ question: `Which day? (${mark})`, header: 'Day', multiSelect: false, options }]
    return { tool: 'AskUserQuestion', input: { questions }, dialog: mark }
  },

  plan({ done, mark, heard }) {
    const last = done.at(-1)
    if (!last) return { tool: 'EnterPlanMode', input: {} }
    if (last.tool === 'Write')
      return { tool: 'ExitPlanMode', input: {}, dialog: /d\d+/.exec(last.input.content)[0] }
    if (last.tool === 'ExitPlanMode' && !isDenied(last.result)) return { text: 'I will go by that plan.' }
    const file_path = heard.match(/\/\S+\/plans\/[\w-]+\.md/g)?.at(-1)
    return { tool: 'Write', input: { file_path, content: `# The move (${mark})\n\n1. Pack.\n2. Drive.` } }
  },

  consult: ({ key, done, peer }) =>
    done.length === 0
      ? send({ to: peer, message: `Is Thursday free? (p${key})` })
      : { text: `I have asked ${peer}.` },

  /** It goes on whatever the results say. */
  flood: ({ key, done, count }) =>
    done.length < count
      ? send({ to: 'human', message: `An idea. (a${key}.${done.length + 1})` })
      : { text: 'Those are all my ideas.' },
}

/** What it does with a peer's mail. It first answers in plain words, which reach nobody, and it likes the last word. */
export function forPeer({ from, id, text }, done, heardSince) {
  const [, key] = /\(r(\d+)\)/.exec(text) ?? []
  const asked = /\(p(\d+)\)/.exec(text)?.[1]
  const steps = key
    ? [
        send({ to: 'human', message: `${from} says that Thursday is free. (a${key}.1)` }),
        send({ to: from, message: `Thank you! (k${key})` }),
      ]
    : asked && heardSince.includes('a peer still waits')
      ? [send({ to: from, message: `Thursday is free. (r${asked})`, reply_to: id })]
      : []
  return steps.find(({ input }) => !done.some((call) => call.input.message === input.message))
}
