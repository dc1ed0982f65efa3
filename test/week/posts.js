/** Each kind of notice, by its words. Those that name agents give the ones whose trouble it is. */
const NOTICES = {
  crash: [/^([\w, ]+) (?:is|are) back\./m, /^(\w+) (?:has crashed|is starting|is not running)/],
  limit: [/^(\w+) (?:could not answer .*|has reached|is at) its plan's limit/],
  reserve: [/Your own messages still get answers/],
  budget: [/^(\w+) has used its messages to you/],
  cooldown: [/^\[?(\w+) wants to write to \w+, but the pair is in its cooldown/],
  disk: [/disk.* full/i, /room on the disk again/],
  dialog: [/^\[?(\w+) (?:asks|has a plan for you)/],
}

/** What the bot says to something that the operator has just done, and the group's copy of talk that is not for them. */
const REMARKS =
  /^(You are talking to|You are connected|Heard: |[\w ]+, and \w+ has your words|\[?\w+ has set a recurring schedule|\[\w+ → (?!human)\w+\])/

/**
 * Reads a post as the operator would. It has the `marks` that model.js explains, if it holds an agent's words. Otherwise it
 * is a notice with a `cause` and the `agents` that it names, or a remark, or has no known meaning.
 */
export function readPost(post) {
  const { text } = post
  const marks = [...text.matchAll(/\((hello|[as][\d.]+)\)/g)].map(([, mark]) => mark)
  const isConfirmation = /has set a recurring schedule/.test(text)
  if (marks.length > 0 && !isConfirmation) return { ...post, marks }
  for (const [cause, patterns] of Object.entries(NOTICES)) {
    const found = patterns.flatMap((pattern) => [...text.matchAll(new RegExp(pattern, `g${pattern.flags}`))])
    const agents = found.flatMap(([, names]) => names?.split(/, | and /) ?? [])
    if (found.length > 0) return { ...post, marks: [], cause, agents }
  }
  return { ...post, marks: [], isRemark: REMARKS.test(text) }
}
