import type { WritableFiles } from "./bundle/versions.ts";
import type { ModelStore } from "./store.ts";

/** As much of an R2 bucket's binding as a store needs. */
export interface Bucket {
  get(key: string): Promise<{ arrayBuffer(): Promise<ArrayBuffer> } | null>;
  put(key: string, value: Uint8Array): Promise<unknown>;
  list(options: {
    prefix: string;
    delimiter: string;
    cursor?: string;
  }): Promise<{ delimitedPrefixes: string[]; truncated: boolean; cursor?: string }>;
}

/** Models in an R2 bucket, laid out as in a folder. R2 writes an object whole, and a read sees the latest write. */
export function bucketStore(
  bucket: Bucket,
  prefix = "",
): Pick<ModelStore, "names"> & { folder(name: string): WritableFiles } {
  const root = prefix.replace(/^\/+|\/+$/g, "").replace(/(?<=.)$/, "/");
  return {
    async names() {
      const names: string[] = [];
      let cursor: string | undefined;
      do {
        const page = await bucket.list({ prefix: root, delimiter: "/", ...(cursor && { cursor }) });
        names.push(...page.delimitedPrefixes.map((folder) => folder.slice(root.length, -1)));
        cursor = page.truncated ? page.cursor : undefined;
      } while (cursor);
      return names;
    },
    folder: (name) => ({
      location: `the bucket's ${root}${name}`,
      async read(file) {
        const object = await bucket.get(`${root}${name}/${file}`);
        return object ? new Uint8Array(await object.arrayBuffer()) : undefined;
      },
      // A plain copy, since wrangler's proxy of a bucket refuses a Node Buffer.
      write: async (file, bytes) => void (await bucket.put(`${root}${name}/${file}`, new Uint8Array(bytes))),
    }),
  };
}
