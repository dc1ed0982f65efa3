import { GROUP, OPERATOR } from '../support/telegram.ts'

/** All that the operator has once they have left. It keeps what they did, for the checker. */
export function phoneFor({ t }, model, until) {
  const [messages, decisions, acts] = [[], [], []]
  let serial = 0
  let talkingTo: string | undefined
  const firstText = (post) => post.firstText ?? post.text

  function type(text, more = {}, shown = text) {
    acts.push({ at: Date.now(), text: shown })
    t.say(text, { privately: true, date: Math.floor(Date.now() / 1000), ...more })
  }

  const phone = {
    messages,
    decisions,
    acts,
    type,
    newKey: () => ++serial,

    /** Waits for a post that holds those words or matches, and came after that time. */
    shows(what, after = 0, fits = (_) => true) {
      const has = (text) => (typeof what === 'string' ? text.includes(what) : what.test(text))
      return until(`the phone shows ${what}`, () =>
        t.posts.find((post) => post.at >= after && has(firstText(post)) && fits(post)),
      )
    },

    /** Writes to an agent, and returns the message's key. `meaning` is for the model, and the rest for the checker. */
    write(to, words, meaning = {}, { as = 'text', content = '', inGroup = false, ...expected } = {}) {
      const key = phone.newKey()
      const text = `${words} (q${key})`
      model.meanings.set(key, { job: 'chat', ...meaning })
      messages.push({ key, to, as, at: Date.now(), chat: inGroup ? GROUP : OPERATOR.id, ...expected })
      const isSwitch = inGroup || to !== talkingTo
      if (isSwitch && as !== 'text') type(`/to ${to}`)
      if (as === 'text') type(isSwitch ? `/to ${to} ${text}` : text, { privately: !inGroup })
      if (as === 'voice') type(undefined, { voice: t.file(Buffer.from(text)) }, `[a voice note] ${text}`)
      if (as === 'file') {
        const document = { ...t.file(Buffer.from(content)), file_name: 'bill.txt' }
        type(undefined, { document, caption: text }, `[bill.txt] ${text}`)
      }
      talkingTo = inGroup ? undefined : to
      return key
    },

    answer: (key) => phone.shows(`(a${key})`),
    ask: (...args) => phone.answer(phone.write(...args)),

    press(post, label) {
      decisions.push({ at: Date.now(), post: firstText(post), label })
      acts.push({ at: Date.now(), text: `[presses ${label}]` })
      t.press(post, label)
    },

    reply(post, words) {
      decisions.push({ at: Date.now(), post: firstText(post), words })
      type(words, { replyTo: post }, `[replies] ${words}`)
      talkingTo = undefined
    },

    /** Each post as it first came. */
    posts: () =>
      t.posts.map((post) => ({
        at: post.at,
        chat: post.chat_id,
        text: firstText(post),
        editedTo: post.firstText && post.text,
        hasSound: post.disable_notification !== true,
        buttons: post.reply_markup?.inline_keyboard.flat().map(({ text }) => text) ?? [],
      })),
  }
  return phone
}
