/** As much of a JSON-RPC message as is needed to answer it. */
export interface RequestHead {
  id?: unknown
  method?: unknown
}

const MOST_HEADS = 1000
const MEMBER_BYTES = 1024
const WANTED = /^\s*"(?:id|method)"\s*:/
const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,[]{}')

/**
 * Finds the `id` and `method` of a message, or of each in a batch, that cannot be parsed because it is too
 * large, too deep or broken. Its memory does not grow with the input, and an `id` among the arguments does not
 * mislead it.
 */
export class RequestScanner {
  readonly heads: RequestHead[] = []
  isBatch = false
  private depth = 0
  private inString = false
  private escaped = false
  /** The message being read, and the text of its current member. */
  private head: RequestHead | undefined
  private readonly member = Buffer.alloc(MEMBER_BYTES)
  private size = 0

  add(bytes: Uint8Array): this {
    for (let at = 0; at < bytes.length; at++) this.take(bytes[at] ?? 0)
    return this
  }

  private take(byte: number): void {
    if (this.size < MEMBER_BYTES) this.member[this.size] = byte
    this.size++
    if (this.escaped) this.escaped = false
    else if (byte === QUOTE) this.inString = !this.inString
    else if (this.inString) this.escaped = byte === BACKSLASH
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT) this.open(byte)
    else if (byte === COMMA) this.endMember()
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      this.endMember()
      if (this.atMessage) this.head = undefined
      this.depth--
    }
  }

  private get atMessage(): boolean {
    return this.depth === (this.isBatch ? 2 : 1)
  }

  private open(byte: number): void {
    if (this.depth++ === 0) this.isBatch = byte === OPEN_LIST
    if (!this.atMessage || byte !== OPEN_OBJECT || this.heads.length >= MOST_HEADS) return
    this.head = {}
    this.heads.push(this.head)
    this.size = 0
  }

  private endMember(): void {
    if (!this.head || !this.atMessage) return
    const isWanted = this.size > '"id":'.length && this.size <= MEMBER_BYTES
    const text = isWanted ? this.member.toString('utf8', 0, this.size - 1) : ''
    this.size = 0
    if (!WANTED.test(text)) return
    try {
      Object.assign(this.head, JSON.parse(`{${text}}`))
    } catch {
      // Giving up on this message keeps a flood of broken members from costing an exception each.
      this.head = undefined
    }
  }
}
