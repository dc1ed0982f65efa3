const run = (length, letters = 'aB3') => letters.repeat(length).slice(0, length)
const joined = (...pieces) => pieces.join('')

/** Made from pieces, so that no scanner takes this file for a leak. */
export const KEYS = {
  anthropic: joined('sk', '-ant-', 'api03-', run(90)),
  openai: joined('sk', '-', run(48)),
  github: joined('gh', 'p_', run(36)),
  githubFine: joined('github', '_pat_', run(22), '_', run(59)),
  gitlab: joined('gl', 'pat-', run(20)),
  aws: joined('AK', 'IA', run(16, 'Q7')),
  google: joined('AI', 'za', run(35)),
  slack: joined('xo', 'xb-', run(12, '12'), '-', run(24)),
  stripe: joined('sk', '_live_', run(24)),
  npm: joined('np', 'm_', run(36)),
  sendgrid: joined('S', 'G.', run(22), '.', run(43)),
  nats: joined('S', 'U', run(56, 'A2')),
  discord: joined('M', run(25), '.', run(6), '.', run(38)),
  slackHook: joined('hooks.slack', '.com/services/', 'T000/B000/', run(24)),
  discordHook: joined('discord', '.com/api/webhooks/', run(18, '12'), '/', run(68)),
  telegram: joined(run(10, '12'), ':A', 'A', run(33)),
  jwt: joined('ey', 'J', run(20), '.ey', 'J', run(40), '.', run(43)),
  pem: joined('-----BEGIN RSA PRIV', 'ATE KEY-----\n', run(64), '\n-----END RSA PRIV', 'ATE KEY-----'),
}
