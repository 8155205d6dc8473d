import type { Model } from "../runtime/model.ts";
import { loadModel } from "../runtime/node.ts";
import { attachProblem } from "../runtime/problem-source.ts";
import { warnOfChangedProblem } from "./changed-problem.ts";
import { findNamedProblem, findOwnProblem, openForCommand } from "./problem-file.ts";

/** A model that loads its problem when an answer needs it, and that problem's file. `named` is the value of --problem. */
export async function openLocalModel(
  source: string,
  named: string | undefined,
  pause: () => Promise<void>,
): Promise<{ model: Model; problem: string | undefined }> {
  const plain = await loadModel(source, { pause });
  const { manifest, version } = plain;
  if (named === undefined) await warnOfChangedProblem(source, manifest);
  const problem = named === undefined ? findOwnProblem(source, manifest) : findNamedProblem(named);
  const lazy = await openForCommand(source, manifest, problem, named !== undefined);
  const model = attachProblem(plain, lazy, async (loaded) => {
    const full = await loadModel(source, { ...loaded, pause });
    if (full.version !== version) throw new Error(`${source} got a new version meanwhile. Run the command again.`);
    return full;
  });
  return { model, problem };
}
