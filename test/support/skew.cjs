// Sets one process's clock off by SKEW_MS.
const now = () => Real.now() + Number(process.env.SKEW_MS)
const Real = Date
globalThis.Date = new Proxy(Real, {
  construct: (_, args) => new Real(...(args.length > 0 ? args : [now()])),
  get: (_, key) => (key === 'now' ? now : Real[key]),
})
