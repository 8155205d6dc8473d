import { randomUUID } from "node:crypto";
import { mkdir, open, readdir, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Bundle } from "../../runtime/bundle.ts";
import { CURRENT, FILES, MANIFEST, VERSIONS } from "../../runtime/names.ts";

/** A reader sees the old file or the new one, never a part. */
async function replaceFile(path: string, content: Uint8Array | string): Promise<void> {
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
    throw error.code === "ENOTDIR"
      ? new Error(`${folder} is not a folder, so a bundle cannot be written there.`)
      : error;
  });
  if (entries.includes(CURRENT)) {
    throw new Error(
      `${folder} is a model folder, and a bundle written there would hide its versions. Choose another folder.`,
    );
  }
  const isBundle =
    entries.includes(MANIFEST) && (await readFile(join(folder, MANIFEST), "utf8")).includes('"posterity"');
  const clash = [MANIFEST, ...Object.values(FILES)].find((name) => entries.includes(name));
  if (clash && !isBundle)
    throw new Error(`${folder} holds a ${clash} that is not part of a bundle. Choose another folder.`);
}

async function writeFiles({ files }: Bundle, folder: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const name of [...Object.values(FILES), MANIFEST]) {
    await (files[name] ? replaceFile(join(folder, name), files[name]) : rm(join(folder, name), { force: true }));
  }
}

/** Writes a bundle as `folder` itself, in place of any bundle that is there. Other files are left alone. */
export async function writeBundle(bundle: Bundle, folder: string): Promise<void> {
  await checkDestination(folder);
  await writeFiles(bundle, folder);
}

/**
 * Adds a bundle to a model folder and then, last, points `current` at it. A bundle that failed its test is kept
 * among the versions, but does not go into service.
 */
export async function publish(bundle: Bundle, modelFolder: string): Promise<void> {
  const { version, test } = bundle.manifest;
  const folder = join(modelFolder, VERSIONS, version);
  await writeFiles(bundle, folder);
  if (!test?.passed) {
    throw new Error(
      `Version ${version} failed its test and was not published. It is kept in ${folder}. ${test?.findings.join(" ")}`,
    );
  }
  await replaceFile(join(modelFolder, CURRENT), `${version}\n`);
}
