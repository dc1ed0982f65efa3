/** Filled in by `scripts/build.js`. */
declare const BUILD: string | undefined

/** A hash of the source that this process runs. Two releases can have the same version number. */
export const THIS_BUILD: string = typeof BUILD === 'string' ? BUILD : 'unbuilt'
