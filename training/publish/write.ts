import { randomUUID } from "node:crypto";
import { mkdir, open, readdir, readFile, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Bundle } from "../../runtime/bundle/bundle.ts";
import { CURRENT, FILES, MANIFEST } from "../../runtime/bundle/names.ts";
import type { WritableFiles } from "../../runtime/bundle/versions.ts";
import { folderFiles } from "../../runtime/node.ts";

/** A reader sees the old file or the new one, never a part. */
async function replaceFile(path: string, content: Uint8Array): Promise<void> {
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    const file = await open(draft, "wx");
    await file
      .writeFile(content)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

/** Refuses a folder where writing a bundle would overwrite or hide something that is not an earlier bundle. */
export async function checkDestination(folder: string): Promise<void> {
  const entries: string[] = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ENOENT") return [];
    if (error.code !== "ENOTDIR") throw error;
    throw new Error(`${folder} is not a folder, so a bundle cannot be written there.`);
  });
  if (entries.includes(CURRENT))
    throw new Error(
      `${folder} is a model folder, and a bundle written there would hide its versions. Choose another folder.`,
    );
  const isBundle =
    entries.includes(MANIFEST) && (await readFile(join(folder, MANIFEST), "utf8")).includes('"posterity"');
  const clash = [MANIFEST, ...Object.values(FILES)].find((name) => entries.includes(name));
  if (clash && !isBundle)
    throw new Error(`${folder} holds a ${clash} that is not part of a bundle. Choose another folder.`);
}

/** Writes a bundle as `folder` itself, in place of any bundle that is there. Other files are left alone. */
export async function writeBundle({ files }: Bundle, folder: string): Promise<void> {
  await checkDestination(folder);
  await mkdir(folder, { recursive: true });
  for (const name of [...Object.values(FILES), MANIFEST])
    await (files[name] ? replaceFile(join(folder, name), files[name]) : rm(join(folder, name), { force: true }));
}

export function openWritableFolder(folder: string): WritableFiles {
  return {
    ...folderFiles(folder),
    async write(file, bytes) {
      const path = join(folder, file);
      await mkdir(dirname(path), { recursive: true });
      await replaceFile(path, bytes);
    },
  };
}
