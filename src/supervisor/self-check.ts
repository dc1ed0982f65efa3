// A service can lack what its user's shell has, such as macOS's permission to read Documents. So the supervisor looks for
// itself at its start, and writes down what it finds for `service install` and `doctor`.
import { existsSync } from 'node:fs'
import { opendir } from 'node:fs/promises'
import * as z from 'zod'
import { variable } from '#config/settings.ts'
import { type Finding, fail, warn } from '#core/finding.ts'
import { errorCode } from '#core/refusal.ts'
import type { Host } from '#launch/host.ts'
import { isLoginLocked } from '#launch/keychain.ts'
import { launchNames, specOf } from '#launch/spec.ts'
import { THIS_BUILD } from '#store/build.ts'
import { formatOf, SharedJson } from '#store/disk/shared-json.ts'
import { asOwner, isRunning } from '#store/liveness.ts'
import { ownerSchema } from '#store/process.ts'

const place = z.object({ name: z.string(), folder: z.string() })

const reportSchema = ownerSchema.extend({
  build: z.string(),
  sshAgent: z.string().optional(),
  /** The folders that it has yet to read, in order. macOS holds a read up while it asks the user. */
  pending: z.array(place),
  unreadable: z.array(place.extend({ code: z.string() })),
  /** The agents whose login is in a keychain that is locked for it. */
  lockedOut: z.array(z.string()),
})

export type SelfCheck = z.infer<typeof reportSchema>

function file(home: string): SharedJson<{ report?: SelfCheck | undefined }> {
  const format = formatOf(z.object({ report: reportSchema.optional() }), {}, { disposable: true })
  return new SharedJson(home, 'supervisor.json', format)
}

/** That of the supervisor that runs now. One of a release before this check has none. */
export function readSelfCheck(home: string): SelfCheck | undefined {
  const { report } = file(home).read()
  return report && isRunning(home, report) ? report : undefined
}

async function whyUnreadable(folder: string): Promise<string | undefined> {
  try {
    await (await opendir(folder)).close()
    return undefined
  } catch (error) {
    return errorCode(error) ?? 'unknown'
  }
}

/** Returns once the report is begun. `done` can take for as long as macOS waits for an answer. */
export async function beginSelfCheck({ context, env }: Host): Promise<{ done: Promise<void> }> {
  const { home } = context.settings
  const launches = launchNames(context).flatMap((name) => {
    const spec = specOf(context, name)
    return spec ? { name, spec } : []
  })
  const report: SelfCheck = {
    ...asOwner(home),
    build: THIS_BUILD,
    sshAgent: variable(env, 'SSH_AUTH_SOCK'),
    pending: launches.map(({ name, spec }) => ({ name, folder: spec.folder })),
    unreadable: [],
    lockedOut: [],
  }
  const save = (): Promise<void> => file(home).modify(() => ({ report }))
  async function checkEach(): Promise<void> {
    for (const { name, spec } of launches) {
      const code = await whyUnreadable(spec.folder)
      if (code) report.unreadable.push({ name, folder: spec.folder, code })
      if (await isLoginLocked(spec, env)) report.lockedOut.push(name)
      report.pending.shift()
      await save()
    }
  }
  await save()
  return { done: checkEach() }
}

/** `who` is the service or the supervisor, and `again` says how to restart it, which repeats the check. */
export function selfCheckFindings(report: SelfCheck, who: string, again: string): Finding[] {
  const allow =
    process.platform === 'darwin'
      ? 'Allow node to read it in System Settings, under Privacy & Security, or move it out of Documents, Desktop and Downloads.'
      : 'Give this user access to it.'
  const [waiting] = report.pending
  return [
    // A folder that this shell cannot find either has a finding of its own.
    ...report.unreadable
      .filter(({ folder, code }) => code !== 'ENOENT' || existsSync(folder))
      .map(({ name, folder, code }) =>
        fail('folder', `${who} could not read ${name}'s folder ${folder} (${code}).`, `${allow} ${again}`),
      ),
    ...(waiting
      ? [
          warn(
            'folder',
            `${who} is still waiting to read ${waiting.name}'s folder ${waiting.folder}.`,
            'If macOS asks on its screen whether node may read it, allow that. Then run: agent-hq doctor',
          ),
        ]
      : []),
    ...(report.lockedOut.length > 0
      ? [
          warn(
            'keychain',
            `${who} found the keychain locked, so ${report.lockedOut.join(', ')} may not be signed in.`,
            `Log in at the Mac's own screen, or give it CLAUDE_CODE_OAUTH_TOKEN, which \`claude setup-token\` makes. ${again} Then restart those agents.`,
          ),
        ]
      : []),
  ]
}
