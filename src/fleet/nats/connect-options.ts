import { isIP } from 'node:net'
import { checkServerIdentity, type PeerCertificate } from 'node:tls'
import { credsAuthenticator, type NodeConnectionOptions } from '@nats-io/transport-node'
import type { FleetSettings } from '#config/fleet.ts'
import { readUserFile } from '#config/user-file.ts'
import { Fault } from '#core/refusal.ts'

const URL_SHAPE = /^(?:(nats|tls):\/\/)?(?:(.*)@)?([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?\/?$/i

interface Server {
  readonly isTls: boolean
  readonly secret: string | undefined
  readonly host: string
  readonly port: string
}

/** Parsed by hand, since a token may hold characters that a URL may not. The text is never quoted back. */
function serversIn(urls: string): Server[] {
  return urls
    .split(',')
    .filter((url, index) => index === 0 || url.trim() !== '')
    .map((url, index) => {
      // What came before may be the first half of a password.
      if (index > 0 && url.includes('@') && !url.includes('://'))
        throw new Fault('config', 'its URL seems to have a comma in a token or password. Write that as %2C.')
      const [, scheme = '', secret, host, port = '4222'] = URL_SHAPE.exec(url.trim()) ?? []
      if (host && Number(port) <= 65_535) return { isTls: scheme.toLowerCase() === 'tls', secret, host, port }
      throw new Fault(
        'config',
        'its URL is not a NATS URL. Give one such as nats://10.0.0.5:4222, or tls://host:4222.',
      )
    })
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** ` at host:port`, without any credentials. Empty for a URL that is not one. */
export function shownServers({ url }: FleetSettings): string {
  try {
    return ` at ${serversIn(url)
      .map(({ host, port }) => `${host}:${port}`)
      .join(', ')}`
  } catch {
    return ''
  }
}

/** Takes the credentials out of another program's words, should it ever repeat them. */
export function withoutSecrets(text: string, { url, token }: FleetSettings): string {
  const inUrl = url.split(',').flatMap((one) => URL_SHAPE.exec(one.trim())?.[2]?.replace(/^[^:]*:/, '') ?? [])
  return [...inUrl, ...inUrl.map(decoded), token].reduce<string>(
    (left, secret) => (secret ? left.replaceAll(secret, '…') : left),
    text,
  )
}

function fileText(path: string, what: string, mark: string): string {
  const text = readUserFile(path, 1024 * 1024)?.text.replaceAll('\r\n', '\n')
  if (text?.includes(mark)) return text
  // A path that names no file may be the secret itself, pasted into the wrong place.
  const which =
    text === undefined
      ? `its ${what}${mark.includes('CERT') ? `, ${path},` : ''} does not exist`
      : `${path} is not a ${what}`
  throw new Fault('config', `${which}. Give the path of a file that holds "${mark}".`)
}

function credentials(
  { token, credentialsFile }: FleetSettings,
  servers: readonly Server[],
): NodeConnectionOptions {
  if (credentialsFile) {
    const text = fileText(credentialsFile, 'credentials file', 'BEGIN NATS USER JWT')
    return {
      authenticator: credsAuthenticator(
        Buffer.from(
          `${text
            .split('\n')
            .map((line) => line.trimEnd())
            .join('\n')}\n`,
        ),
      ),
    }
  }
  if (token) return { token }
  const [user, ...pass] = servers.find(({ secret }) => secret)?.secret?.split(':') ?? []
  if (user === undefined) return {}
  return pass.length === 0 ? { token: decoded(user) } : { user: decoded(user), pass: decoded(pass.join(':')) }
}

function encryption(
  { caFile, certFile, keyFile }: FleetSettings,
  servers: readonly Server[],
): NodeConnectionOptions {
  const addresses = servers.map(({ host }) => host.replace(/^\[|\]$/g, '')).filter(isIP)
  if (!caFile && !certFile && !servers.some(({ isTls }) => isTls)) return {}
  const tls = {
    ...(caFile && { ca: fileText(caFile, 'CA file', 'BEGIN CERTIFICATE') }),
    ...(certFile && { cert: fileText(certFile, 'certificate file', 'BEGIN CERTIFICATE') }),
    ...(keyFile && { key: fileText(keyFile, 'key file', 'PRIVATE KEY') }),
    // For a server that is given by its address, the client would look for "localhost" in the certificate.
    checkServerIdentity(name: string, certificate: PeerCertificate): Error | undefined {
      const names = name === 'localhost' && !servers.some(({ host }) => host === name) ? addresses : [name]
      const problems = (names.length > 0 ? names : [name]).map((one) => checkServerIdentity(one, certificate))
      return problems.every(Boolean) ? problems[0] : undefined
    },
  }
  return { tls }
}

/** Where and as whom to connect. Throws if a setting is wrong. The files are read anew at each call. */
export function connectOptions(settings: FleetSettings): NodeConnectionOptions {
  const servers = serversIn(settings.url)
  return {
    servers: servers.map(({ host, port }) => `${host}:${port}`),
    ...credentials(settings, servers),
    ...encryption(settings, servers),
  }
}
