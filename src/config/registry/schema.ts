import * as z from 'zod'

export const MAX_COOLDOWN_DAYS: number = 3650

function whole(min: number, max: number): z.ZodInt {
  const error = `a whole number from ${min} to ${max}`
  return z.int({ error }).min(min, { error }).max(max, { error })
}

const words = z.string({ error: 'text in double quotes' })
const section = { error: 'an object in { }' }
const list = { error: 'a list in [ ]' }
const BOT_USERNAME = { error: 'a Telegram username such as "my_nova_bot"' }

const NAME = { error: "an agent's name" }
const agentName = z.string(NAME).regex(/^[a-zA-Z0-9][\w.-]{0,63}$/, NAME)
const flag = z.boolean({ error: 'true or false' })
const TIME_OF_DAY = { error: 'a time of day such as "08:00"' }
const SECONDS = { error: 'a number of seconds from 0.01 to 600' }

const doorbell = z
  .strictObject(
    {
      session: flag.optional().describe("Ring through the client's own session. Default: true."),
      tmux: flag.optional().describe("Type the ring into the agent's tmux pane. Default: false."),
      desktop: flag.optional().describe('Show a desktop notification. Default: false.'),
      afterSeconds: z
        .number(SECONDS)
        .min(0.01, SECONDS)
        .max(600, SECONDS)
        .optional()
        .describe(
          'The wait before the first ring. Later waits are multiples of it. Default: 3, and no first wait where no channel can deliver.',
        ),
    },
    section,
  )
  .optional()
  .describe('How an agent is told of mail that it has not read.')

const toolsets = z
  .array(z.enum(['team', 'schedules'], { error: '"team" or "schedules"' }), list)
  .optional()
  .describe("More tools. An agent's own list replaces the shared one.")

const restrictShell = flag
  .optional()
  .describe(
    "Refuse an agent's shell start, stop, setup, the dashboard and the mail of others. An agent's own key wins.",
  )

const relayPermissions = flag
  .optional()
  .describe(
    "Bring the client's permission prompts, questions and plans to Telegram, the dashboard and top. An agent's own key wins.",
  )

const allowBuiltInMessages = flag
  .optional()
  .describe(
    "Let an agent write to other agents with Claude Code's own SendMessage, past the guardrails. An agent's own key wins.",
  )

const fileFolders = z
  .array(words, list)
  .optional()
  .describe(
    "Folders besides its own from which an agent may send you files. An agent's own list replaces the shared one.",
  )

const ARGUMENTS = { error: 'a list of arguments' }

const howToRun = {
  folder: words.optional().describe("Where it works. A relative path starts at the registry's folder."),
  command: words.optional().describe('The client. Default: claude.'),
  args: z.array(words, ARGUMENTS).optional().describe("The client's own arguments."),
  worktree: flag.optional().describe("Give it a git worktree of its own, of that folder's repository."),
}

const launch = z
  .strictObject(
    {
      ...howToRun,
      restart: flag.optional().describe('Whether the supervisor restarts it after a crash. Default: true.'),
      startOnMail: flag
        .optional()
        .describe('Have the supervisor start it when mail comes while it is stopped.'),
      idlePrompt: words
        .optional()
        .describe(
          'A regular expression for what stands before the cursor when the client is idle. Mail then wakes it by typing.',
        ),
      stopAfterIdleSeconds: whole(1, 31_536_000)
        .optional()
        .describe('With startOnMail: stop it once it has been idle this long.'),
    },
    section,
  )
  .optional()
  .describe('How `agent-hq up` and the supervisor start it.')

const workers = z
  .strictObject(
    {
      max: whole(0, 100).optional().describe('How many it may have at once. Default: 2.'),
      templates: z
        .record(
          z.string(),
          z.strictObject(
            { ...howToRun, description: words.optional().describe('Shown to the lead.') },
            section,
          ),
          section,
        )
        .describe('The kinds of worker that it may start, by name.'),
    },
    section,
  )
  .optional()
  .describe('Let it start workers, with the team toolset.')

export const agentSchema = z.strictObject(
  {
    port: whole(1, 65_535).optional().describe('The port it listens on. Default: any free one.'),
    botUsername: z
      .string(BOT_USERNAME)
      .regex(/^@?\w{1,64}$/, BOT_USERNAME)
      .optional()
      .describe('Mentioned in the Telegram group on messages to this agent.'),
    description: words.optional().describe('What it does. Other agents see this.'),
    instructions: words
      .optional()
      .describe(
        "A file that is added to its prompt, from its next new conversation. A relative path starts at the registry's folder.",
      ),
    roles: z
      .array(words, list)
      .optional()
      .describe('Shown beside its description, and addressed as role:x with the team toolset.'),
    contacts: z
      .array(words, list)
      .optional()
      .describe('The agents and roles (role:x) that it may see and write to. Default: everyone.'),
    doorbell,
    toolsets,
    restrictShell,
    allowBuiltInMessages,
    fileFolders,
    launch,
    workers,
    restartsItself: flag
      .optional()
      .describe('Let it restart itself with a fresh context, with the team toolset.'),
    forkable: flag.optional().describe('Let other agents question a copy of its Claude Code conversation.'),
    fallback: agentName
      .optional()
      .describe('The agent to which you can hand its work with one press while it is limited.'),
    reportsTo: agentName.optional().describe('The agent that gets its questions for the human first.'),
    relayPermissions,
  },
  section,
)

const rounds = whole(1, 1_000_000_000).optional().describe('Messages and replies before a pair is locked.')
const cooldownSeconds = whole(0, MAX_COOLDOWN_DAYS * 86_400)
  .optional()
  .describe('How long the lock lasts, and how long an unanswered message waits. 0 turns the pair rule off.')

export const agentsSchema = z.record(z.string(), agentSchema, section)

export const pairsSchema = z.record(z.string(), z.strictObject({ rounds, cooldownSeconds }, section), section)

function oneOf<const Words extends readonly string[]>(
  ...choices: Words
): z.ZodEnum<{ [W in Words[number]]: W }> {
  return z.enum(choices, { error: `one of ${choices.join(', ')}` })
}

const WORD_LIST = { error: 'a list of a program and its arguments' }

const HEADER = { error: 'text, or an object with "file" or "variable"' }

const headerSchema = z.union(
  [
    words,
    z.strictObject(
      {
        file: words
          .optional()
          .describe("A file that holds the value. A relative path starts at the registry's folder."),
        variable: words.optional().describe('An environment variable that holds the value.'),
        prefix: words.optional().describe('Goes before the value, such as "Bearer ".'),
      },
      section,
    ),
  ],
  HEADER,
)

export const headersSchema = z.record(z.string(), headerSchema, section)

const triggerSchema = z.strictObject(
  {
    name: agentName
      .optional()
      .describe('Its label, and the agent that its command speaks as. Default: trigger.'),
    on: z
      .array(
        oneOf(
          'message',
          'question',
          'refusal',
          'lock',
          'unlock',
          'pause',
          'stuck',
          'token_limit',
          'quota_reserve',
          'crashed',
          'limited',
          'blocked',
          'unresponsive',
          'unanswered',
          'gave_up',
          'restarted',
          'machine_silent',
        ),
        list,
      )
      .optional()
      .describe('The events that fire it. Default: message.'),
    from: agentName.optional(),
    to: agentName.optional(),
    contains: words.optional().describe('Words that a message must all hold, in any case.'),
    command: z
      .array(words, WORD_LIST)
      .min(1, WORD_LIST)
      .optional()
      .describe('Run without a shell, with the event on stdin.'),
    url: z
      .url({ protocol: /^https?$/, error: 'an http or https URL' })
      .optional()
      .describe('The event is POSTed here.'),
    headers: headersSchema.optional().describe('Sent with the POST, by name.'),
    format: oneOf('json', 'text', 'slack', 'discord')
      .optional()
      .describe('The shape of the event. Default: json.'),
  },
  section,
)

const scheduleSchema = z.strictObject(
  {
    to: agentName.describe('An agent, or "human" for a reminder that runs no model.'),
    text: words.describe('The message.'),
    cron: words.describe('When it runs, such as "30 7 * * *".'),
    timeZone: words.optional().describe('Default: the shared timeZone.'),
    if: words
      .optional()
      .describe(
        'A shell command that runs first. Exit 0 sends the message with its output, and exit 1 sends nothing.',
      ),
  },
  section,
)

export const fleetSchema = z.strictObject(
  {
    url: words
      .optional()
      .describe('The NATS server, such as nats://10.0.0.5:4222, or several with commas between.'),
    token: words.optional().describe("The server's token."),
    credentialsFile: words.optional().describe('A NATS .creds file.'),
    caFile: words.optional().describe("The authority that signed the server's certificate. Turns TLS on."),
    certFile: words.optional().describe("This machine's certificate, for a server that asks for one."),
    keyFile: words.optional().describe("That certificate's key."),
    machine: words.optional().describe('What this machine is called. Default: its host name.'),
    control: flag
      .optional()
      .describe(
        "Let the human control this machine's detached agents from the others. Default: telegram.control.",
      ),
    alwaysOn: flag
      .optional()
      .describe('This machine is meant to stay on, so the others tell the human if it goes silent.'),
    replicas: whole(1, 5)
      .optional()
      .describe(
        'Copies that NATS keeps, read when the fleet is first made. Default: 3 in a cluster, else 1.',
      ),
  },
  section,
)

/** The file as it is written. The messages complete the sentence "… must be". */
export const registrySchema = z.strictObject(
  {
    $schema: words.optional(),
    agents: agentsSchema.optional().describe('Who may take part, by name.'),
    autoJoin: flag.optional().describe('Let in agents that are not listed.'),
    guardrails: z
      .strictObject(
        {
          rounds,
          cooldownSeconds,
          sendsPerHour: whole(0, 1_000_000_000)
            .optional()
            .describe(
              "Each agent's messages to other agents in any hour. It has as many again for the human, besides its answers.",
            ),
          tokensPerHour: whole(1, 1_000_000_000_000)
            .optional()
            .describe(
              'Other agents stop waking an agent once their mail has cost it this many tokens in an hour. Cache reads do not count.',
            ),
          quotaReservePercent: whole(0, 100)
            .optional()
            .describe(
              "Keep this much of each window of a plan for you. Past it, only your own messages wake that account's agents.",
            ),
          schedulesPerAgent: whole(0, 10_000)
            .optional()
            .describe('How many schedules each agent may make and keep. Default: 50.'),
          scheduledRunsPerDay: whole(0, 100_000)
            .optional()
            .describe('How often the schedules that one agent has made may run in 24 hours. Default: 48.'),
          pairs: pairsSchema
            .optional()
            .describe(
              'Rules for pairs, by "name:name". A side may be role:x or *, and the most specific key wins.',
            ),
        },
        section,
      )
      .optional(),
    doorbell,
    telegram: z
      .strictObject(
        {
          groupId: z
            .int({ error: "the group's number, such as -1001234567890" })
            .optional()
            .describe('The group that messages are mirrored to.'),
          operators: z
            .array(z.int({ error: 'a Telegram user id, which is a number' }), list)
            .optional()
            .describe('The Telegram user ids that are obeyed.'),
          transcribe: z
            .array(words, WORD_LIST)
            .min(1, WORD_LIST)
            .optional()
            .describe(
              "A program and its arguments. It is given a voice note's path last, and prints the text.",
            ),
          digestAt: z
            .string(TIME_OF_DAY)
            .regex(/^([01]?\d|2[0-3]):[0-5]\d$/, TIME_OF_DAY)
            .optional()
            .describe('When the daily digest is posted, such as "08:00", in timeZone.'),
          topics: flag.optional().describe('Give each pair of agents a forum topic.'),
          format: z
            .enum(['plain', 'markdown'], { error: '"plain" or "markdown"' })
            .optional()
            .describe("Whether Markdown in agents' messages is rendered. Default: plain."),
          control: flag
            .optional()
            .describe('Let operators see, start, stop, restart, interrupt and compact detached agents.'),
        },
        section,
      )
      .optional(),
    toolsets,
    restrictShell,
    allowBuiltInMessages,
    fileFolders,
    relayPermissions,
    keepAwake: flag
      .optional()
      .describe('The supervisor keeps a Mac from sleeping while it is on mains power. Default: false.'),
    roles: z
      .record(
        z.string(),
        z.strictObject(
          { whenNobodyUp: oneOf('queue', 'refuse').optional().describe('Default: queue.') },
          section,
        ),
        section,
      )
      .optional()
      .describe('What a send to role:x does while no agent with that role is running.'),
    escalateAfterSeconds: whole(0, 86_400)
      .optional()
      .describe('How long a question waits with reportsTo before it goes to the human. Default: 120.'),
    noticeAfterSeconds: whole(1, 86_400)
      .optional()
      .describe('How long an agent stays blocked or unresponsive before the human is told. Default: 60.'),
    enforceClaims: flag
      .optional()
      .describe("Refuse Claude Code's edits to a file that another agent has claimed."),
    triggers: z
      .array(triggerSchema, list)
      .optional()
      .describe('Commands and webhooks that follow the journal.'),
    schedules: z
      .record(z.string(), scheduleSchema, section)
      .optional()
      .describe('Messages that are sent at set times, by name.'),
    timeZone: words
      .optional()
      .describe(
        'Your time zone, such as "Europe/Lisbon", for schedules and the digest. Default: this machine\'s.',
      ),
    maskKeys: flag
      .optional()
      .describe('Mask keys of well-known shapes in what goes to Telegram, Slack and Discord. Default: true.'),
    fleet: fleetSchema.optional().describe('Joins other machines through a NATS server.'),
    retentionDays: whole(1, 36_500)
      .optional()
      .describe('How long the journal and former agents are kept. Default: 90.'),
  },
  section,
)

export type RegistryFile = z.infer<typeof registrySchema>
export type AgentEntry = z.infer<typeof agentSchema>
export type TriggerEntry = z.infer<typeof triggerSchema>
export type ScheduleEntry = z.infer<typeof scheduleSchema>
