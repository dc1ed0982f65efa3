import { randomUUID } from 'node:crypto'
import { type ObjectStore, Objm } from '@nats-io/obj'
import * as z from 'zod'
import type { Format } from '#store/disk/format.ts'
import { type DocumentStore, headSchema, KEPT_VERSIONS, type Version } from '#store/documents.ts'
import type { Bucket } from '../nats/bucket.ts'
import type { Nats } from '../nats/link.ts'
import { OBJECTS } from '../nats/subjects.ts'
import type { Parts } from '../parts.ts'

/** A latest version up to this size is in the key too, and so can be read while NATS is down. */
const SHORT_BYTES = 64 * 1024

const indexSchema = z.object({
  /** Oldest first. */
  versions: z.array(headSchema.extend({ number: z.number(), object: z.string() })),
  latest: z.string().optional(),
})

type Index = z.infer<typeof indexSchema>

const FORMAT: Format<Index> = { version: 1, schema: indexSchema }

/** The texts are in NATS's object store. The key `documents:<name>` lists the versions, and swapping it adds one. */
export class FleetDocuments implements DocumentStore {
  private store: { nats: Nats; objects: ObjectStore } | undefined

  constructor(private readonly parts: Parts & { readonly bucket: Bucket }) {}

  names(): string[] {
    return this.parts.bucket.names('documents').sort()
  }

  version(name: string, number?: number): Version | undefined {
    const found = this.index(name).versions.findLast((one) => number === undefined || one.number === number)
    if (!found) return undefined
    const { object: _, ...head } = found
    return { ...head, name }
  }

  async content({ name, number }: Version): Promise<string | undefined> {
    const { versions, latest } = this.index(name)
    if (latest !== undefined && versions.at(-1)?.number === number) return latest
    const object = versions.find((one) => one.number === number)?.object
    const bytes = object && (await this.use((objects) => objects.getBlob(object)))
    return bytes ? Buffer.from(bytes).toString() : undefined
  }

  async add({ name, ...head }: Version, content: string): Promise<boolean> {
    const object = `${name}/${randomUUID()}`
    await this.use((objects) => objects.putBlob({ name: object }, Buffer.from(content)))
    const unused = await this.parts.bucket.update(`documents:${name}`, FORMAT, (index) => {
      const earlier = index?.versions ?? []
      if ((earlier.at(-1)?.number ?? 0) >= head.number) return { result: [object] }
      const versions = [...earlier, { ...head, object }]
      return {
        next: {
          versions: versions.slice(-KEPT_VERSIONS),
          latest: head.bytes > SHORT_BYTES ? undefined : content,
        },
        result: versions.slice(0, -KEPT_VERSIONS).map((one) => one.object),
      }
    })
    for (const old of unused) await this.use((objects) => objects.delete(old)).catch(() => {})
    return !unused.includes(object)
  }

  private index(name: string): Index {
    return this.parts.bucket.value(`documents:${name}`, FORMAT) ?? { versions: [] }
  }

  private use<T>(work: (objects: ObjectStore) => Promise<T>): Promise<T> {
    return this.parts.link.use(async (nats) => {
      if (this.store?.nats !== nats)
        this.store = { nats, objects: await new Objm(nats.js).create(OBJECTS, { replicas: nats.replicas }) }
      return work(this.store.objects)
    })
  }
}
