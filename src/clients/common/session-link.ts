import type { Environment } from '#config/settings.ts'
import type { TurnEvent } from '#core/chat/turn-event.ts'
import type { RelayDialog } from '#core/dialog/request.ts'
import type { Client, StateFollower } from '../client.ts'

/** How a session's dialogs get to the human. */
export interface Relaying {
  readonly relay: RelayDialog
  /** It can change while the session runs. */
  isOn(): boolean
}

/** A connection to the session that started this server. */
export interface SessionLink extends StateFollower {
  /** Begins a turn with that text, or adds it to the one that is under way. */
  wake(text: string): Promise<boolean>
  canWake(): boolean
  /** Whether it tells of turns. Without that, nothing would show that the model has a prompt, or bring its answer. */
  tellsTurns(): boolean
}

/**
 * For a client that is woken and followed over one connection. `open` returns undefined where the session offers
 * none, and loads its code only where it does.
 */
export function overLink(
  open: (
    env: Environment,
    changed: () => void,
    turned: (event: TurnEvent) => void,
    relaying: Relaying,
  ) => Promise<SessionLink> | undefined,
): Pick<Client, 'followState' | 'waker' | 'canWake' | 'wakesAsUser'> {
  let opening: Promise<SessionLink | undefined> | undefined
  let link: SessionLink | undefined
  let hasFailed = false
  /** A wake waits for the link to open, so what is sent meanwhile need not go another way. */
  const isExpected = (): boolean => opening !== undefined && !hasFailed
  return {
    followState(env, changed, turned, relay, isOn) {
      opening = open(env, changed, turned, { relay, isOn })?.then(
        (opened) => {
          link = opened
          changed()
          return opened
        },
        () => {
          hasFailed = true
          return undefined
        },
      )
      return (
        opening && {
          read: () => link?.read(),
          caughtUp: () => link?.caughtUp?.(),
          crash: () => link?.crash?.(),
          stop: () => void opening?.then((opened) => opened?.stop()),
        }
      )
    },
    waker: () => opening && (async (text) => (await (await opening)?.wake(text)) ?? false),
    canWake: () => link?.canWake() ?? isExpected(),
    wakesAsUser: () => link?.tellsTurns() ?? isExpected(),
  }
}
