/** The runtime, for the element. It is a worker, or where a page allows none, a plain module. */
import { InputError, loadModel, type Model } from "../runtime/index.ts";
import type { Question, Reply } from "./messages.ts";

export { loadModel };

const models = new Map<number, Promise<Model>>();

export async function respond(question: Question): Promise<Reply> {
  const { handle } = question;
  try {
    if ("open" in question) models.set(handle, loadModel(question.open));
    const opening = models.get(handle) as Promise<Model>;
    if ("close" in question) models.delete(handle);
    const model = await opening;
    if ("observation" in question) return { value: await model.infer(question.observation, question.options) };
    if ("close" in question) await model.release();
    return { value: "open" in question ? model.manifest : undefined };
  } catch (error) {
    const { name, message } = error as Error;
    return { error: { name, message, field: error instanceof InputError ? error.field : undefined } };
  }
}

if (typeof document === "undefined") {
  addEventListener("message", async ({ data }) => postMessage({ id: data.id, reply: await respond(data.question) }));
  postMessage("ready");
}
