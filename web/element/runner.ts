/** One worker for all the elements of a page, started by the first that has a bundle. */
import type { Question, Reply } from "../messages.ts";

type Respond = (question: Question) => Promise<Reply>;

/** A worker's script must be of the page's own origin, so one from elsewhere is imported by a script made here. */
function spawn(url: URL): Worker {
  if (url.origin === location.origin) return new Worker(url, { type: "module" });
  const script = new Blob([`import ${JSON.stringify(url.href)};`], { type: "text/javascript" });
  return new Worker(URL.createObjectURL(script), { type: "module" });
}

function inWorker(url: URL): Promise<Respond> {
  return new Promise((resolve, reject) => {
    const worker = spawn(url);
    const waiting = new Map<number, (reply: Reply) => void>();
    let count = 0;
    const respond: Respond = (question) =>
      new Promise((answered) => {
        worker.postMessage({ id: ++count, question });
        waiting.set(count, answered);
      });
    worker.onerror = reject;
    worker.onmessage = ({ data }) => {
      if (data === "ready") return resolve(respond);
      waiting.get(data.id)?.(data.reply);
      waiting.delete(data.id);
    };
  });
}

let started: Promise<Respond> | undefined;

export async function ask<Value>(question: Question): Promise<Value> {
  const url = new URL("./posterity-worker.js", import.meta.url);
  started ??= inWorker(url).catch(async () => {
    console.warn("posterity: this page allows no worker, so inference runs on the main thread.");
    return (await import(/* webpackIgnore: true */ /* @vite-ignore */ url.href)).respond;
  });
  const respond = await started.catch((error) => {
    started = undefined;
    throw error;
  });
  const reply = await respond(question);
  if ("error" in reply) throw Object.assign(new Error(), reply.error);
  return reply.value as Value;
}
