/** Commands for the user to paste. */

import { basename } from "node:path";
import { quoteForShell } from "../runtime/text.ts";

export const quoteWord = (word: string): string => (/^[\w./:,-]+$/.test(word) ? word : quoteForShell(word));

/** So that a path is not taken for a flag. */
export const protectPath = (path: string): string => (/^-./.test(path) ? `./${path}` : path);

/** Under npx or an npm script, the command is on the path only until it ends. */
const isUnderNpm = (): boolean =>
  process.env.npm_command !== undefined && basename(process.argv[1] ?? "") === "posterity";

export const formatCommand = (words: readonly string[]): string =>
  [...(isUnderNpm() ? ["npx"] : []), "posterity", ...words.map(quoteWord)].join(" ");
