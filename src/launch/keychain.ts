import { run } from '#clients/common/run.ts'
import { type Environment, variable } from '#config/settings.ts'
import { clientOf, type Spec } from './spec.ts'

function insteadOfKeychainFor(spec: Spec, env: Environment): RegExp | undefined {
  try {
    return clientOf(spec, env)?.relaunch?.insteadOfKeychain
  } catch {
    // That its client is missing is told elsewhere.
    return undefined
  }
}

/** Whether that launch's client keeps its login in macOS's keychain, and this process finds that locked, as over SSH. */
export async function isLoginLocked(spec: Spec, env: Environment): Promise<boolean> {
  const insteadOfKeychain = insteadOfKeychainFor(spec, env)
  if (!insteadOfKeychain || Object.keys(env).some((key) => insteadOfKeychain.test(key) && variable(env, key)))
    return false
  return isKeychainLocked(env)
}

export async function isKeychainLocked(env: Environment): Promise<boolean> {
  if (process.platform !== 'darwin') return false
  // This asks only for the keychain's settings, and reads nothing that is kept in it.
  return /interaction is not allowed/i.test((await run('security', ['show-keychain-info'], env)).problem)
}
