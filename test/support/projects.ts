import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Writes files into a folder, and gives the folder. */
export function project(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** A problem file with one parameter `mu` and one field `x`. */
export const problemText = (simulate, more = "", imports = "") => `${imports}
import { command, defineProblem, normal, scalar } from "posterity/training";
export default defineProblem({ name: "toy", parameters: { mu: normal(0, 1) }, observation: { x: scalar() }, simulate: ${simulate}, ${more} });
`;

/** The hash of each shard in a store, by its path. */
export function shardsIn(store) {
  const folder = join(store, "simulations");
  const paths = existsSync(folder)
    ? readdirSync(folder, { recursive: true }).filter((path) => path.endsWith(".bin"))
    : [];
  return Object.fromEntries(
    paths.map((path) => [
      path,
      createHash("sha256")
        .update(readFileSync(join(folder, path)))
        .digest("hex"),
    ]),
  );
}
