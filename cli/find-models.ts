import { readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { show } from "../numerics/values.ts";
import { MODEL_NAME } from "../problem/schema.ts";
import { isTrained } from "../runtime/node.ts";

const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;

export function listPaths(folder: string): string[] {
  const names = readdirSync(folder).sort();
  return names.map((name) => join(folder, name));
}

export function checkModelName(name: string): void {
  if (!MODEL_NAME.test(name))
    throw new Error(`${show(name)} cannot name a model. Use letters, digits, ".", "_" and "-".`);
}

/** The trained models in a folder, or the folder itself if it is one. Each goes by the name of its folder. */
export function findModels(root: string): { name: string; folder: string }[] {
  if (!isFolder(root)) throw new Error(`${root} is not a folder.`);
  const isVisibleFolder = (path: string): boolean => !basename(path).startsWith(".") && isFolder(path);
  const folders = isTrained(root) ? [root] : listPaths(root).filter(isVisibleFolder);
  const found = folders.filter(isTrained).map((folder) => ({ name: basename(resolve(folder)), folder }));
  if (found.length === 0) throw new Error(`${root} holds no trained model. Make one with "posterity train".`);
  for (const folder of folders)
    if (!isTrained(folder)) console.warn(`${folder} holds no trained model, so it is left out.`);
  const odd = found.find(({ name }) => !MODEL_NAME.test(name));
  const rule = 'its name goes into a URL, so it may hold only letters, digits, ".", "_" and "-"';
  if (odd) throw new Error(`Rename ${odd.folder}: ${rule}.`);
  return found;
}
