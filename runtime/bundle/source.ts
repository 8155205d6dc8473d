import { describeError, isRecord, show } from "../../numerics/values.ts";
import { BundleError } from "./errors.ts";

/** A bundle in memory: the bytes of each file, by name. */
export type BundleFiles = Readonly<Record<string, Uint8Array | ArrayBuffer>>;

export type ModelSource = string | URL | BundleFiles;

/** A folder, wherever it lives. `read` gives `undefined` for a file that is not there. */
export interface Files {
  readonly location: string;
  read(file: string): Promise<Uint8Array | undefined>;
}

function openRemoteFiles(address: string | URL): Files {
  const base = new URL(address, globalThis.location?.href);
  const folder = base.pathname.replace(/\/?$/, "/");
  return {
    location: `${base.origin}${folder}`,
    async read(file) {
      const url = new URL(base);
      url.pathname = folder + file;
      const response = await fetch(url).catch((cause) => {
        throw new BundleError(file, `Could not fetch ${file} from ${base.origin}: ${describeError(cause)}.`, { cause });
      });
      if (response.ok) return new Uint8Array(await response.arrayBuffer());
      await response.body?.cancel();
      if (response.status === 404) return undefined;
      throw new BundleError(file, `Could not fetch ${file} from ${base.origin}: HTTP ${response.status}.`);
    },
  };
}

export function openFiles(source: ModelSource): Files {
  if (typeof source === "string" || source instanceof URL) return openRemoteFiles(source);
  if (!isRecord(source))
    throw new TypeError(`A model's source is a path, a URL or its files, but got ${show(source)}.`);
  return {
    location: "the given files",
    read: async (file) => (Object.hasOwn(source, file) ? new Uint8Array(source[file]) : undefined),
  };
}
