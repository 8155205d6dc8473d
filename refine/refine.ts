import { basename, dirname } from "node:path";
import { listNames, show } from "../numerics/values.ts";
import { InputError, wholeNumber } from "../problem/errors.ts";
import { toGraphInputs } from "../problem/observation.ts";
import type { Problem } from "../problem/problem.ts";
import type { Schema } from "../problem/schema.ts";
import { countValues, flatNames, type Values } from "../problem/variables.ts";
import type { Answer, InferOptions } from "../runtime/answer/answer.ts";
import { resolveOptions } from "../runtime/answer/options.ts";
import type { ModelSource } from "../runtime/bundle/source.ts";
import { isTrained, loadModel, nodeEngine } from "../runtime/node.ts";
import { describeSchema, differenceFrom } from "../training/problem/describe.ts";
import { PROBLEM_FILES } from "../training/problem/files.ts";
import { locate } from "../training/problem/load.ts";
import type { Reporter } from "../training/progress.ts";
import { Simulator, type SimulatorOptions } from "../training/simulate/simulator.ts";
import { openStream } from "../training/streams.ts";
import { answerFrom, type Refined } from "./answer.ts";
import { BudgetedSimulator } from "./budgeted-simulator.ts";
import type { Method } from "./method.ts";
import { chooseMethod, METHODS, type MethodName } from "./registry.ts";
import { openSpace } from "./space.ts";
import { startingFrom } from "./start.ts";

export interface RefineOptions extends Pick<InferOptions, "draws" | "level" | "seed">, Omit<SimulatorOptions, "store"> {
  /** Default `auto`, which chooses from the trained model's verdict and from what the problem offers. */
  readonly method?: MethodName | "auto" | undefined;
  /** The most to run. Default: the method's own. */
  readonly simulations?: number | undefined;
  /** For `abc` and `early-rejection`, the distance to stop at. Default: as small as the budget allows. */
  readonly threshold?: number | undefined;
  /** The model to start from, or `false` for none. Default: the one in the problem's folder, if it is trained. */
  readonly model?: ModelSource | false | undefined;
  readonly reporter?: Reporter | undefined;
}

const OPTIONS = "method simulations threshold model draws level seed workers queue timeout maxFailures reporter".split(
  " ",
);

/** The trained model's answer. One that was merely found beside the problem may be out of date, and is then passed over. */
async function askTrained(
  schema: Schema,
  file: string | undefined,
  observation: Values,
  { model: given, reporter }: RefineOptions,
): Promise<Answer | undefined> {
  const beside = file && PROBLEM_FILES.includes(basename(file)) && isTrained(dirname(file)) ? dirname(file) : undefined;
  const source = given ?? beside;
  if (!source) return undefined;
  const model = await loadModel(source);
  try {
    const difference = differenceFrom(describeSchema(schema), model.manifest);
    if (!difference) return await model.infer(observation, { draws: 2000, seed: 0 });
    if (given) throw new InputError("model", `The model is from another problem. ${difference}`);
    reporter?.note?.(`Warning: the trained model is not used, because the problem has changed. ${difference}`);
    return undefined;
  } finally {
    await model.release();
  }
}

function planFor(
  name: string,
  schema: Schema,
  { simulations, threshold }: RefineOptions,
): { method: Method; budget: number } {
  const method: Method = METHODS[name as MethodName];
  const why = method.refusal?.(schema);
  if (why) throw new InputError("method", `The method ${name} ${why}.`);
  if (threshold !== undefined && !(method.takesThreshold && Number.isFinite(threshold)))
    throw new InputError("threshold", `"threshold" must be a number, and is only for abc and early-rejection.`);
  const { usual, least } = method.budget(countValues(schema.parameters));
  return { method, budget: wholeNumber("simulations", simulations ?? usual, least) };
}

/** A second opinion on one observation, from a method that is run for it alone. */
export async function refine(
  source: Problem | string,
  observation: Values,
  options: RefineOptions = {},
): Promise<Refined> {
  const stray = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (stray) throw new InputError(stray, `${show(stray)} is not an option of refine. Use ${listNames(OPTIONS, 20)}.`);
  const { method: asked = "auto", simulations, threshold, reporter = {} } = options;
  const { draws, level, seed } = resolveOptions({ draws: options.draws, level: options.level, seed: options.seed });
  if (asked !== "auto" && !Object.hasOwn(METHODS, asked))
    throw new InputError(
      "method",
      `"method" must be one of auto, ${listNames(Object.keys(METHODS))}, but got ${show(asked)}.`,
    );
  const located = await locate(source);
  const { problem, file } = located;
  const simulator = new Simulator(located, options, seed, reporter);
  const { schema } = simulator;
  const inputs = toGraphInputs(schema.observation, observation);
  const trained = await askTrained(schema, file, observation, options);
  const [name, why] = asked === "auto" ? chooseMethod(schema, trained?.validity, simulations) : [asked];
  const { method, budget } = planFor(name, schema, options);
  reporter.note?.(
    `Refining by ${name}${why ? `, because ${why}` : ""}, with ${budget} simulations at most${trained ? `, from version ${trained.model.version}` : ""}.`,
  );

  const [engine, generator] = [await nodeEngine(), openStream(seed, "method")];
  const space = await openSpace(engine, problem, schema, generator);
  const budgeted = new BudgetedSimulator({
    engine,
    problem,
    simulator,
    space,
    observation,
    budget,
    mostSummaries: method.mostSummaries ?? Infinity,
    reporter,
  });
  try {
    const { samples } = trained ?? {};
    const earlier = samples ? space.free(flatNames(schema.parameters).map((each) => samples[each])) : [];
    const start = startingFrom(space.prior, earlier, generator);
    const context = { engine, schema, inputs, space, start, budgeted, level, threshold, seed, generator, reporter };
    const answer = await answerFrom(context, await method.run(context), { method: name, draws, trained });
    await simulator.reportFailures();
    return answer;
  } finally {
    for (const finish of [() => simulator.close(), () => budgeted.release(), space.release]) await finish();
  }
}
