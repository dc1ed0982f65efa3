// What each folder of src/ may import, besides itself. Rows run from the top layer down.
const BASE = ['services', 'config', 'core']
const MAY_IMPORT = {
  app: ['.*'],
  cli: [
    'init',
    'gateway',
    'dashboard',
    'telegram',
    'team',
    'triggers',
    'supervisor',
    'controls',
    'launch',
    'clients',
    ...BASE,
  ],
  init: ['telegram', 'launch', 'clients', 'store', ...BASE],
  gateway: ['mcp', 'team', 'http', 'transport', 'store', ...BASE],
  dashboard: ['team', 'controls', 'launch', 'http', 'store', ...BASE],
  mcp: ['team', 'clients', 'store', ...BASE],
  telegram: ['team', 'controls', 'launch', 'transport', 'store', ...BASE],
  team: ['launch', 'clients', 'store', ...BASE],
  supervisor: ['launch', 'clients', 'store', ...BASE],
  fleet: ['transport', 'store', ...BASE],
  triggers: ['clients', 'transport', 'store', ...BASE],
  doorbell: ['clients', ...BASE],
  controls: ['team', 'launch', 'transport', 'store', ...BASE],
  launch: ['clients', 'store', ...BASE],
  services: ['transport', 'store', 'config', 'core'],
  clients: ['store', 'config', 'core'],
  http: ['core'],
  transport: ['store', 'core'],
  config: ['core'],
  store: ['core'],
  core: [],
}

// Each of these may import only those after it.
const SERVICES = [
  'session',
  'doctor',
  'due',
  'tasks',
  'human',
  'schedules',
  'mail',
  'history',
  'agents',
  'jobs',
  'context',
]

const rule = (name, from, to) => ({ name, severity: 'error', from, to })
const inside = (folders, parent = 'src') => `^${parent}/(${folders.join('|')})/`

module.exports = {
  forbidden: [
    rule('no circles, not even of types', {}, { circular: true }),
    rule('every import is found', {}, { couldNotResolve: true, path: '^[#.]' }),
    rule('core does no I/O', { path: inside(['core']) }, { dependencyTypes: ['core'], pathNot: 'crypto$' }),
    rule('a new folder needs a row', { path: '^src/.+/', pathNot: inside(Object.keys(MAY_IMPORT)) }, {}),
    rule(
      'a client is reached through clients/list.ts',
      { pathNot: '^src/clients/(list\\.ts|(?!common/)[^/]+/)' },
      { path: '^src/clients/(?!common/)[^/]+/' },
    ),
    ...Object.entries(MAY_IMPORT).map(([folder, allowed]) =>
      rule(
        `layer of ${folder}`,
        { path: inside([folder]) },
        { path: '^src/', pathNot: inside([folder, ...allowed]) },
      ),
    ),
    ...SERVICES.map((folder, index) =>
      rule(
        `layer of services/${folder}`,
        { path: inside([folder], 'src/services') },
        { path: '^src/services/', pathNot: inside(SERVICES.slice(index), 'src/services') },
      ),
    ),
  ],
  options: { tsPreCompilationDeps: true, doNotFollow: 'node_modules' },
}
