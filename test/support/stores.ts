import { readFileSync } from "node:fs";
import { describeImage } from "../../problem/image.ts";
import { readBundle } from "../../runtime/bundle/bundle.ts";
import { folderFiles, loadModel } from "../../runtime/node.ts";
import { seal } from "../../training/export/seal.ts";
import { MAIN, startServer } from "./commands.ts";

export const sampleOf = (name) => JSON.parse(readFileSync(`models/${name}/observation.json`, "utf8"));

const moons = await readBundle(folderFiles("models/two-moons"));
const { "manifest.json": _, ...files } = moons.files;

/** Versions of two-moons whose draws and intervals differ, so that a mixed answer would show. */
export function moonsVersion(k, passed = true) {
  const calibration = Uint8Array.from(files["calibration.bin"]);
  const reference = new Float32Array(calibration.buffer, 4, new Uint32Array(calibration.buffer, 0, 1)[0]);
  for (const i of reference.keys()) reference[i] *= 1 + k / 100;
  const test = { ...moons.manifest.test, passed, findings: passed ? [] : ["Too vague."] };
  return seal({ content: { ...moons.manifest, test }, files: { ...files, "calibration.bin": calibration } });
}

/** Reaction-times with its 40 trials declared as an image of 40 by 2 pixels. Its graphs take those alike. */
export async function sealImageModel() {
  const { manifest, files: own } = await readBundle(folderFiles("models/reaction-times"));
  const observation = [{ name: "trials", records: describeImage(40, 2) }];
  const bundle = await seal({
    content: { ...manifest, observation, calibration: { ...manifest.calibration, whole: [] } },
    files: Object.fromEntries(Object.entries(own).filter(([name]) => name !== "manifest.json")),
  });
  const { trials } = sampleOf("reaction-times");
  const { summary } = await (await loadModel("models/reaction-times")).infer({ trials: trials.slice(0, 40) });
  return { bundle, rows: trials.slice(0, 40).map(({ rt, choice }) => [rt, choice]), drift: summary.drift.mean };
}

export const startNode = (root, flags = [], env = {}) =>
  startServer(process.execPath, [MAIN, "serve", root, "--port", "0", ...flags], /Try:/, {
    env: { ...process.env, ...env },
  });

export async function until(isDone, seconds = 20) {
  for (const deadline = Date.now() + 1000 * seconds; !(await isDone()); ) {
    if (Date.now() > deadline) throw new Error(`Still not so: ${isDone}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

/** Keeps several requests in flight until `stop`, which gives each distinct reply with its count. */
export function underLoad(send, clients = 6) {
  const replies = new Map();
  let isOver = false;
  const loops = Array.from({ length: clients }, async () => {
    while (!isOver) {
      const reply = await send().then(
        async (response) => `${response.status} ${await response.text()}`,
        (error) => `0 ${error.cause ?? error}`,
      );
      replies.set(reply, (replies.get(reply) ?? 0) + 1);
    }
  });
  return {
    async stop() {
      isOver = true;
      await Promise.all(loops);
      return replies;
    },
  };
}
