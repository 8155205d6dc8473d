import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/** The Chromium that `CHROMIUM` names, or else the one on the PATH. */
export function launchBrowser(): ReturnType<typeof chromium.launch> {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  if (!executablePath) throw new Error("Chromium is not installed. Put it on the PATH, or name it in CHROMIUM.");
  return chromium.launch({ executablePath, args: ["--disable-quic", "--disable-gpu"] });
}
