import { expect } from 'vitest'
import { httpServer } from './world.ts'

export const TOKEN = '123456:stand-in_SECRET-token'
const READING_MS = 1020

export const GROUP = -1001234567890
export const OPERATOR = { id: 42, is_bot: false, first_name: 'Operator' }
const BOT = { id: 123456, is_bot: true, first_name: 'HQ', username: 'hq_bot' }

class ApiError {
  constructor(error_code, description, parameters?) {
    Object.assign(this, { ok: false, error_code, description, parameters })
  }
}

const isCode = ({ type }) => type === 'code' || type === 'pre'
const overlap = (a, b) => a.offset < b.offset + b.length && b.offset < a.offset + a.length

/** What a tap would send or open: the commands and mentions that no code covers. Only 100 entities count. */
export function liveWords({ text, entities = [] }) {
  const code = entities.slice(0, 100).filter(isCode)
  return [...text.matchAll(/(?<![\w/<>])\/\r*\w{1,64}(?:@\w+)?(?![\w/<>])|(?<!\w)@\w{2,32}/g)]
    .filter(({ index, 0: word }) => !code.some((one) => overlap(one, { offset: index, length: word.length })))
    .map(([word]) => word)
}

/** Each entity as `type: its text`. */
export function styles({ text, entities = [] }) {
  return entities.map(({ type, offset, length }) => `${type}: ${text.slice(offset, offset + length)}`)
}

const MB = 1024 * 1024
/** Telegram allows "short bursts" over one post a second, and gives no figure. */
const BURST = 6
const REACTIONS =
  '👍 👎 ❤ 🔥 🥰 👏 😁 🤔 🤯 😱 🤬 😢 🎉 🤩 🤮 💩 🙏 👌 🕊 🤡 🥱 🥴 😍 🐳 ❤‍🔥 🌚 🌭 💯 🤣 ⚡ 🍌 🏆 💔 🤨 😐 🍓 🍾 💋 🖕 😈 😴 😭 🤓 👻 👨‍💻 👀 🎃 🙈 😇 😨 🤝 ✍ 🤗 🫡 🎅 🎄 ☃ 💅 🤪 🗿 🆒 💘 🙉 🦄 😘 💊 🙊 😎 👾 🤷‍♂ 🤷 🤷‍♀ 😡'.split(
    ' ',
  )
const PICTURE = /^(\x89PNG|\xff\xd8\xff|RIFF....WEBP)/s

/** The fields of an upload as JSON would have them, with each `attach://` replaced by its `{ name, bytes }`. */
function parseForm(contentType, bytes) {
  const boundary = /boundary=(.+)/.exec(contentType)[1]
  const parts = bytes.toString('latin1').split(`--${boundary}`).slice(1, -1)
  const fields = Object.fromEntries(
    parts.map((part) => {
      const gap = part.indexOf('\r\n\r\n')
      const [, key, name] = /name="([^"]+)"(?:;filename=([^\r;]*))?/.exec(
        Buffer.from(part.slice(0, gap), 'latin1').toString(),
      )
      const bytes = Buffer.from(part.slice(gap + 4, -2), 'latin1')
      if (name !== undefined) return [key, { name, bytes }]
      return [
        key,
        ['caption', 'photo', 'document'].includes(key) ? bytes.toString() : JSON.parse(bytes.toString()),
      ]
    }),
  )
  const kind = 'photo' in fields ? 'photo' : 'document'
  const { [fields[kind].replace('attach://', '')]: file, ...rest } = fields
  return { ...rest, [kind]: file }
}

/**
 * Stands in for the Bot API, and enforces what Telegram documents: 4,096 characters, and 1,024 in a caption,
 * 20 posts a minute in a group and about one a second in any chat, 64 bytes of button data, 48 hours to delete a post,
 * one poller a token, 20 MB for a download, 50 MB for an upload and 10 MB for a photo, the fixed list of reactions,
 * no entity inside code, no post in a closed topic, no private message to someone who has not written first,
 * only the kinds of update that were asked for, and updates that are kept until a later poll confirms them.
 */
export async function telegram() {
  let poller = null
  let nextUpdate = 1000
  let allowed = []
  const privateChats = new Set()
  const files = new Map()
  /** When each chat's posts and new topics arrived. */
  const arrivals = new Map()
  let floodedChat = null
  const t = {
    /** Posts that were accepted. An upload has a `photo` or a `document`, and its caption as `text`. */
    posts: [],
    /** Every request, accepted or not. */
    calls: [],
    /** Requests that broke one of Telegram's limits. */
    violations: [],
    /** Not yet confirmed. */
    updates: [],
    toasts: [],
    menu: undefined,
    /** Forum topics by id. Undefined in a group that has none. */
    topics: undefined,
    /** The same in private chats. Undefined for a bot that may have none. */
    privateTopics: undefined,
    /** The emoji that the bot has put on each message, in order, by the message's id. */
    reactions: {},
    /** The ids of closed topics, and `'General'`. */
    closedTopics: [],
    /** The bot may not make topics in the group. */
    noNewTopics: false,
    /** The bot may post only text. */
    noUploads: false,
    /** The users who have blocked the bot. */
    blockedBy: [],
    down: false,
    movedTo: undefined,
    blockedUntil: 0,
    /** Answers the next post with a 429 of this many seconds. */
    floodNext: undefined,
    /** Leaves unanswered the requests that this function picks. */
    hang: undefined,
    /** Refuses any post that holds this text. */
    unfit: undefined,
    noEdits: false,
    /** Another program polls the same bot. */
    rival: false,
    texts: () => t.posts.map(({ text }) => text),
    all: () => t.texts().join('\n\n'),
    isPolled: () => poller !== null,
    /** Ends the poll under way, as if its time were up. */
    endPoll: () => poller?.resolve([]),

    /** A user presses Start, before any agent listens. */
    started: (user = OPERATOR) => void privateChats.add(user.id),
    /** Waits for the post that matches. */
    async post(pattern) {
      await expect.poll(t.texts).toContainEqual(expect.stringMatching(pattern))
      return t.posts.find(({ text }) => pattern.test(text))
    },
    /** `topic` is the id of the forum topic that it is typed in, and `edited` makes it an edit. */
    say(text, { replyTo, topic, edited, privately, ...more } = {}) {
      const reply_to_message = replyTo
        ? {
            message_id: replyTo.message_id,
            date: Math.floor(replyTo.at / 1000),
            from: BOT,
            text: replyTo.text,
            entities: replyTo.entities,
          }
        : topic && {
            message_id: topic,
            from: BOT,
            forum_topic_created: { name: (privately ? t.privateTopics : t.topics)[topic] },
          }
      const chat = privately
        ? { id: OPERATOR.id, type: 'private' }
        : { id: GROUP, type: 'supergroup', title: 'Agents' }
      const inTopic = topic && { is_topic_message: true, message_thread_id: topic }
      const message_id = 90_000 + nextUpdate
      const message = { message_id, from: OPERATOR, chat, text, reply_to_message, ...inTopic, ...more }
      if (message.chat.type === 'private') privateChats.add(message.chat.id)
      deliver({ [edited ? 'edited_message' : 'message']: message })
      return message_id
    },
    /** Says it, and waits for the bot's answer to that very message. */
    async ask(text, options?) {
      const id = t.say(text, options)
      const answer = () => t.posts.find(({ reply_parameters }) => reply_parameters?.message_id === id)
      await expect.poll(answer).toBeDefined()
      return answer()
    },
    /** Uploads a file, and returns what a message says of it. */
    file(content) {
      const file_id = `file${files.size}`
      files.set(file_id, content)
      return { file_id, file_size: content.length }
    },
    /** As a person's would, the press comes once there has been time to read the post. */
    press(post, label, from = OPERATOR) {
      const { callback_data } = post.reply_markup.inline_keyboard.flat().find(({ text }) => text === label)
      const thread = post.message_thread_id
      const inTopic = thread && { is_topic_message: true, message_thread_id: thread }
      const chat = { id: post.chat_id, type: post.chat_id > 0 ? 'private' : 'supergroup' }
      const message = { message_id: post.message_id, chat, ...inTopic }
      const query = { id: String(nextUpdate), from, message, data: callback_data }
      deliver({ callback_query: query }, post.at + READING_MS)
    },
    /** Waits until every update has been confirmed. */
    drained: () => expect.poll(() => [...coming, ...t.updates]).toEqual([]),
  }

  /** Updates keep their order, so one that must wait holds up those after it. */
  const coming = []
  function deliver(update, notBefore = 0) {
    if (allowed.length > 0 && !allowed.some((kind) => kind in update)) return
    coming.push({ update: { update_id: nextUpdate++, ...update }, notBefore })
    if (coming.length === 1) passOn()
  }
  function passOn() {
    while (coming.length > 0 && !(coming[0].notBefore > Date.now())) {
      t.updates.push(coming.shift().update)
      poller?.resolve(t.updates)
    }
    if (coming.length > 0) setTimeout(passOn, coming[0].notBefore - Date.now())
  }

  function violation(code, description, parameters?) {
    t.violations.push(description)
    return new ApiError(code, description, parameters)
  }

  const topicsIn = (chat) => (chat > 0 ? t.privateTopics : t.topics)

  function checkChat({ chat_id }) {
    if (privateChats.has(chat_id)) return {}
    if (chat_id > 0) throw new ApiError(403, "Forbidden: bot can't initiate conversation with a user")
    if (t.movedTo && chat_id === GROUP) {
      throw new ApiError(400, 'Bad Request: group chat was upgraded to a supergroup chat', {
        migrate_to_chat_id: t.movedTo,
      })
    }
    if (chat_id !== (t.movedTo ?? GROUP)) throw new ApiError(400, 'Bad Request: chat not found')
    return {}
  }

  function checkRate({ at, chat_id }) {
    if (at < t.blockedUntil && (floodedChat ?? chat_id) === chat_id)
      throw violation(429, 'Too Many Requests: retry_after ignored', { retry_after: 1 })
    const retry_after = t.floodNext
    t.floodNext = undefined
    if (retry_after) {
      t.blockedUntil = at + retry_after * 1000
      floodedChat = chat_id
      throw new ApiError(429, `Too Many Requests: retry after ${retry_after}`, { retry_after })
    }
    const earlier = arrivals.get(chat_id) ?? []
    if (chat_id < 0 && earlier.filter((one) => one > at - 60_000).length >= 20)
      throw violation(429, 'Too Many Requests: over 20 a minute', { retry_after: 30 })
    if (earlier.some((one, index) => earlier.length - index + 1 > BURST + (at - one) / 1000))
      throw violation(429, 'Too Many Requests: over one a second', { retry_after: 3 })
  }

  function noteArrival({ chat_id, at }) {
    arrivals.set(chat_id, [...(arrivals.get(chat_id) ?? []), at])
  }

  function checkPlace({ chat_id, message_thread_id: thread }) {
    checkChat({ chat_id })
    if (t.blockedBy.includes(chat_id)) throw new ApiError(403, 'Forbidden: bot was blocked by the user')
    if (thread !== undefined && !topicsIn(chat_id)?.[thread])
      throw new ApiError(400, 'Bad Request: message thread not found')
    if (chat_id < 0 && t.closedTopics.includes(thread ?? 'General'))
      throw new ApiError(400, 'Bad Request: TOPIC_CLOSED')
    return {}
  }

  function accept(call) {
    const { text, entities = [], reply_markup } = call
    if (t.unfit && text.includes(t.unfit)) throw new ApiError(400, 'Bad Request: ENTITIES_TOO_LONG')
    if (!text.isWellFormed()) throw violation(400, 'Bad Request: text must be encoded in UTF-8')
    if (entities.some(({ offset, length }) => length < 1 || offset + length > text.length))
      throw violation(400, "Bad Request: can't parse entities")
    if (entities.length > 100) t.violations.push('Entities past the first 100 are dropped')
    if (entities.some((a) => isCode(a) && entities.some((b) => a !== b && overlap(a, b))))
      t.violations.push('Code cannot hold, or be in, another entity')
    if (
      reply_markup?.inline_keyboard.flat().some(({ callback_data }) => Buffer.byteLength(callback_data) > 64)
    )
      throw violation(400, 'Bad Request: BUTTON_DATA_INVALID')
    noteArrival(call)
    t.posts.push({ ...call, message_id: t.posts.length + 1 })
    return { message_id: t.posts.length }
  }

  function acceptUpload(call, { bytes }, mostBytes) {
    const { caption = '', caption_entities } = call
    checkPlace(call)
    checkRate(call)
    if (t.noUploads) throw new ApiError(400, 'Bad Request: not enough rights to send documents to the chat')
    if (bytes.length === 0) throw new ApiError(400, 'Bad Request: file must be non-empty')
    if (bytes.length > mostBytes) throw violation(413, 'Request Entity Too Large')
    if (caption.length > 1024) throw violation(400, 'Bad Request: message caption is too long')
    if (call.photo && !PICTURE.test(bytes.toString('latin1', 0, 12)))
      throw new ApiError(400, 'Bad Request: IMAGE_PROCESS_FAILED')
    return accept({ ...call, text: caption, entities: caption_entities })
  }

  const methods = {
    getMe: () => ({ ...BOT, has_topics_enabled: t.privateTopics !== undefined }),
    sendChatAction: (call) => Boolean(checkPlace(call)),
    setMessageReaction({ chat_id, message_id, reaction = [] }) {
      checkChat({ chat_id })
      if (reaction.length > 1 || reaction.some(({ emoji }) => !REACTIONS.includes(emoji)))
        throw violation(400, 'Bad Request: REACTION_INVALID')
      t.reactions[message_id] = [...(t.reactions[message_id] ?? []), ...reaction.map(({ emoji }) => emoji)]
      return true
    },
    getChat: checkChat,
    setMyCommands({ commands }) {
      if (
        !commands.every(
          ({ command, description }) => /^[a-z0-9_]{1,32}$/.test(command) && /^.{1,256}$/.test(description),
        )
      )
        throw violation(400, 'Bad Request: BOT_COMMAND_INVALID')
      t.menu = commands.map(({ command }) => command)
      return true
    },
    getFile({ file_id }) {
      if (!files.has(file_id)) throw new ApiError(400, 'Bad Request: invalid file_id')
      if (files.get(file_id).length > 20 * 1024 * 1024)
        throw new ApiError(400, 'Bad Request: file is too big')
      return { file_id, file_path: `documents/${file_id}` }
    },
    answerCallbackQuery({ text = '' }) {
      if (text.length > 200) throw violation(400, 'Bad Request: MESSAGE_TOO_LONG')
      return t.toasts.push(text) > 0
    },
    editMessageReplyMarkup({ message_id, reply_markup }) {
      // A test can still press a button that has gone, as a phone that is out of date would.
      Object.assign(t.posts[message_id - 1], { buttonsGone: !reply_markup }, reply_markup && { reply_markup })
      return true
    },
    editMessageText({ message_id, text, entities, reply_markup }) {
      const post = t.posts[message_id - 1]
      if (!post || post.deleted) throw new ApiError(400, 'Bad Request: message to edit not found')
      if (post.photo ?? post.document)
        throw new ApiError(400, 'Bad Request: there is no text in the message to edit')
      if (t.noEdits) throw new ApiError(400, "Bad Request: message can't be edited")
      if (text === post.text) throw new ApiError(400, 'Bad Request: message is not modified')
      if (text.length > 4096) throw violation(400, 'Bad Request: MESSAGE_TOO_LONG')
      return Object.assign(
        post,
        { firstText: post.firstText ?? post.text, text, entities, buttonsGone: !reply_markup },
        reply_markup && { reply_markup },
      )
    },
    deleteMessage({ message_id }) {
      const post = t.posts[message_id - 1]
      if (!post || post.deleted) throw new ApiError(400, 'Bad Request: message to delete not found')
      if (Date.now() - post.at > 48 * 3_600_000)
        throw new ApiError(400, "Bad Request: message can't be deleted")
      Object.assign(post, { text: '', deleted: true, photo: undefined, document: undefined })
      return true
    },
    createForumTopic(call) {
      const { chat_id, name } = call
      checkChat(call)
      if (!topicsIn(chat_id)) throw new ApiError(400, 'Bad Request: the chat is not a forum')
      if (chat_id < 0 && t.noNewTopics)
        throw new ApiError(400, 'Bad Request: not enough rights to create a topic')
      checkRate(call)
      noteArrival(call)
      topicsIn(chat_id)[t.calls.length] = name
      return { message_thread_id: t.calls.length }
    },
    sendMessage(call) {
      checkPlace(call)
      checkRate(call)
      if (call.text.length > 4096) throw violation(400, 'Bad Request: message is too long')
      if (call.text.trim() === '') throw violation(400, 'Bad Request: message text is empty')
      return accept(call)
    },
    sendPhoto: (call) => acceptUpload(call, call.photo, 10 * MB),
    sendDocument: (call) => acceptUpload(call, call.document, 50 * MB),
    getUpdates({ offset = 0, timeout = 0, allowed_updates = allowed }, response) {
      allowed = allowed_updates
      if (t.rival) throw new ApiError(409, 'Conflict: terminated by other getUpdates request')
      poller?.reject(violation(409, 'Conflict: terminated by other getUpdates request'))
      t.updates = t.updates.filter(({ update_id }) => update_id >= offset)
      if (t.updates.length > 0 || timeout === 0) return t.updates
      return new Promise((resolve, reject) => {
        const mine = { resolve, reject }
        const timer = setTimeout(() => resolve([]), timeout * 1000)
        poller = mine
        response.on('close', () => {
          clearTimeout(timer)
          if (poller === mine) poller = null
        })
      })
    },
  }

  const { port } = await httpServer(async (request, response, body, bytes) => {
    const [, fileToken, file] = /^\/file\/bot([^/]+)\/documents\/(\w+)$/.exec(request.url) ?? []
    if (file) return response.writeHead(fileToken === TOKEN ? 200 : 404).end(files.get(file))
    const [, token, method] = /^\/bot([^/]+)\/(\w+)$/.exec(request.url) ?? []
    const type = request.headers['content-type'] ?? ''
    const at = Date.now()
    const call = {
      token,
      method,
      at,
      ...(type.startsWith('multipart/') ? parseForm(type, bytes) : JSON.parse(body || '{}')),
    }
    t.calls.push(call)
    if (t.hang?.(call)) return
    if (t.down) return request.socket.destroy()
    try {
      if (token !== TOKEN) throw new ApiError(401, `Unauthorized: ${token}`)
      if (!methods[method]) throw violation(404, `Unexpected method ${method}`)
      response.end(JSON.stringify({ ok: true, result: await methods[method](call, response) }))
    } catch (error) {
      if (!(error instanceof ApiError)) throw error
      response.writeHead(error.error_code).end(JSON.stringify(error))
    }
  })

  t.env = {
    AGENT_HQ_TELEGRAM_API: `http://127.0.0.1:${port}`,
    TELEGRAM_BOT_TOKEN: TOKEN,
    AGENT_HQ_GROUP_ID: String(GROUP),
  }
  return t
}
