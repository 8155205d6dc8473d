import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { plainAnswer, resolveOptions } from "../runtime/answer.ts";
import { BundleError, InputError, listNames, messageOf, show } from "../runtime/errors.ts";
import type { Model } from "../runtime/model.ts";
import { isRecord, type Values, widthOf } from "../runtime/variables.ts";
import { HttpProblem } from "./problem-details.ts";

export interface AppOptions {
  /** The models by the name in their route. A function is called on its model's first request. */
  readonly models: Readonly<Record<string, Model | (() => Promise<Model>)>>;
}

const MOST_BODY_BYTES = 2 ** 20;
const MOST_DRAWS = 100_000;
/** Draws × quantities × network passes, which bounds both the reply and the work. */
const MOST_VALUES = 1_000_000;

function limitsOf({ manifest }: Model): { bodyBytes: number; draws: number } {
  const perDraw = Math.max(widthOf(manifest.parameters) + manifest.derived.length, 5 * manifest.estimator.passes);
  return { bodyBytes: MOST_BODY_BYTES, draws: Math.min(MOST_DRAWS, Math.floor(MOST_VALUES / perDraw)) };
}

async function bodyOf(context: Context): Promise<Record<string, unknown>> {
  const text = await context.req.text();
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch (error) {
    throw new HttpProblem(400, `The body is not valid JSON: ${messageOf(error)}`, "body");
  }
  if (isRecord(body) && body.observation !== undefined) return body;
  throw new InputError("observation", 'The body must be a JSON object with an "observation".');
}

function problemOf(error: unknown): HttpProblem {
  if (error instanceof HttpProblem) return error;
  if (error instanceof InputError) return new HttpProblem(422, error.message, error.field);
  console.error(error);
  // The message may hold a path on the server, so the client is told only the file.
  return new HttpProblem(
    500,
    error instanceof BundleError ? `The model's ${error.file} cannot be used.` : "The server could not answer.",
  );
}

/** The HTTP API, as a Hono app that runs on any platform. */
export function createApp({ models }: AppOptions): Hono {
  const names = Object.keys(models);
  const opened = new Map<string, Model>();

  async function modelOf(name: string): Promise<Model> {
    if (!Object.hasOwn(models, name))
      throw new HttpProblem(404, `There is no model ${show(name)}. The models: ${listNames(names)}.`, "name");
    const entry = models[name];
    if (typeof entry !== "function") return entry;
    // Finished models are shared, not promises: a Worker may cancel a request along with all that it started.
    if (!opened.has(name)) {
      const model = await entry();
      if (!opened.has(name)) opened.set(name, model);
      else if (opened.get(name) !== model) await model.release();
    }
    return opened.get(name) as Model;
  }

  const refuseLargeBody = bodyLimit({
    maxSize: MOST_BODY_BYTES,
    onError: () => new HttpProblem(413, `The body may be ${MOST_BODY_BYTES} bytes at most.`, "body").toResponse(),
  });
  const allowOnly = (method: string) => (): Response =>
    new HttpProblem(405, `Use ${method} here.`).toResponse({ Allow: method });

  const app = new Hono();
  app.get("/", (context) => context.redirect(`${context.req.path.replace(/\/$/, "")}/v1/models`));
  app.get("/v1/models", (context) => context.json({ models: names.map((name) => ({ name })) })).all(allowOnly("GET"));
  app
    .get("/v1/models/:name", async (context) => {
      const model = await modelOf(context.req.param("name"));
      return context.json({ ...model.manifest, limits: limitsOf(model) });
    })
    .all(allowOnly("GET"));
  app
    .post("/v1/models/:name/infer", refuseLargeBody, async (context) => {
      const model = await modelOf(context.req.param("name"));
      const { observation, ...rest } = await bodyOf(context);
      const options = resolveOptions(rest);
      const { draws } = limitsOf(model);
      if (options.draws > draws)
        throw new InputError("draws", `"draws" may be ${draws} at most for this model, but got ${options.draws}.`);
      return context.json(plainAnswer(await model.infer(observation as Values, options)));
    })
    .all(allowOnly("POST"));
  app.notFound((context) =>
    new HttpProblem(404, `There is no route ${show(context.req.path)}. Try /v1/models.`).toResponse(),
  );
  app.onError((error) => problemOf(error).toResponse());
  return app;
}
