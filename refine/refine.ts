import { basename, dirname } from "node:path";
import { listNames, show } from "../numerics/values.ts";
import { checkWholeNumber, InputError } from "../problem/errors.ts";
import { encodeFields, toGraphInputs } from "../problem/observation.ts";
import type { Problem } from "../problem/problem.ts";
import type { Schema } from "../problem/schema.ts";
import { countValues, type Values } from "../problem/variables.ts";
import type { Answer, InferOptions } from "../runtime/answer/answer.ts";
import { resolveOptions } from "../runtime/answer/options.ts";
import type { ModelSource } from "../runtime/bundle/source.ts";
import type { Opinion } from "../runtime/checks/finding.ts";
import { findLikelihoodFault } from "../runtime/corrections/withheld.ts";
import { isTrained, loadModel, nodeEngine } from "../runtime/node.ts";
import { describeDifference, describeSchema } from "../training/problem/describe.ts";
import { PROBLEM_FILES } from "../training/problem/files.ts";
import { locate } from "../training/problem/load.ts";
import type { Reporter } from "../training/progress.ts";
import { Simulator, type SimulatorOptions } from "../training/simulate/simulator.ts";
import { openStream } from "../training/streams.ts";
import { buildAnswer, type Refined } from "./answer.ts";
import { BudgetedSimulator } from "./budgeted-simulator.ts";
import type { Method } from "./method.ts";
import { chooseMethod, METHODS, type MethodName } from "./registry.ts";
import { openSpace } from "./space.ts";
import { buildStart } from "./start.ts";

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

const OPTIONS = "method simulations threshold model draws level seed workers queue timeout maxFailures reporter";
/** The draws give a method its start. Their seed is fixed, so that every run is compared with the same answer. */
const TRAINED_QUERY = { draws: 2000, seed: 0 };

/**
 * The trained model's answer, and why its likelihood failed its test, if it did. A model that the caller did not name is
 * skipped if the problem has changed since.
 */
async function askTrained(
  schema: Schema,
  file: string | undefined,
  observation: Values,
  { model: given, reporter }: RefineOptions,
): Promise<{ trained?: Answer; fault?: string | undefined }> {
  const beside = file && PROBLEM_FILES.includes(basename(file)) && isTrained(dirname(file)) ? dirname(file) : undefined;
  const source = given ?? beside;
  if (!source) return {};
  const model = await loadModel(source);
  try {
    const difference = describeDifference(describeSchema(schema), model.manifest);
    if (!difference)
      return { trained: await model.infer(observation, TRAINED_QUERY), fault: findLikelihoodFault(model.manifest) };
    if (given) throw new InputError("model", `The model is from another problem. ${difference}`);
    reporter?.note?.(`Warning: the trained model is not used, because the problem has changed. ${difference}`);
    return {};
  } finally {
    await model.release();
  }
}

const distrustLikelihood = (fault: string): Opinion => ({
  verdict: "fail",
  reason: `This answer rests on a likelihood that failed its test when the model was trained. ${fault}`,
});

/** The number of simulations to allow. It throws if the method cannot take this problem or these options. */
function chooseBudget(name: MethodName, schema: Schema, { simulations, threshold }: RefineOptions): number {
  const method: Method = METHODS[name];
  const why = method.refusal?.(schema);
  if (why) throw new InputError("method", `The method ${name} ${why}.`);
  if (threshold !== undefined && !(method.takesThreshold && Number.isFinite(threshold)))
    throw new InputError("threshold", `"threshold" must be a number, and is only for abc and early-rejection.`);
  const { usual, least } = method.budget(countValues(schema.parameters));
  return checkWholeNumber("simulations", simulations ?? usual, least);
}

/** A second opinion on one observation, from a method that is run for it alone. */
export async function refine(
  source: Problem | string,
  observation: Values,
  options: RefineOptions = {},
): Promise<Refined> {
  const [known, methods] = [OPTIONS.split(" "), listNames(Object.keys(METHODS))];
  const stray = Object.keys(options).find((key) => !known.includes(key));
  if (stray) throw new InputError(stray, `${show(stray)} is not an option of refine. Use ${listNames(known, 20)}.`);
  const { method: asked = "auto", simulations, threshold, reporter = {} } = options;
  const { draws, level, seed } = resolveOptions({ draws: options.draws, level: options.level, seed: options.seed });
  if (asked !== "auto" && !Object.hasOwn(METHODS, asked))
    throw new InputError("method", `"method" must be one of auto, ${methods}, but got ${show(asked)}.`);
  const located = await locate(source);
  const { problem, file } = located;
  const runner = new Simulator(located, options, seed, reporter);
  const declared = runner.schema;
  encodeFields(declared.observation, observation, Float64Array);
  const { trained, fault } = await askTrained(declared, file, observation, options);
  const [name, why] =
    asked === "auto" ? chooseMethod(declared, trained?.validity, simulations, fault !== undefined) : [asked];
  const method: Method = METHODS[name];
  const budget = chooseBudget(name, declared, options);
  const origin = trained ? `, from version ${trained.model.version}` : "";
  reporter.note?.(`Refining by ${name}${why ? `, because ${why}` : ""}, with ${budget} simulations at most${origin}.`);

  const [engine, generator] = [await nodeEngine(), openStream(seed, "method")];
  const schema = await runner.rescale([observation]);
  // A pilot's threads must not outlive a refusal below. They start again with the first run.
  await runner.close();
  const inputs = toGraphInputs(schema.observation, observation);
  const space = await openSpace(engine, problem, schema, generator);
  const limits = { budget, mostSummaries: method.mostSummaries ?? Infinity };
  const simulator = new BudgetedSimulator({ engine, problem, runner, space, observation, reporter, ...limits });
  try {
    const { samples } = trained ?? {};
    const earlier = samples ? space.readDraws(samples) : [];
    const start = buildStart(space.prior, earlier, generator);
    const setup = { engine, schema, inputs, space, start, simulator, level, threshold, seed, generator, reporter };
    const result = await method.run(setup);
    const opinions = [
      ...(result.opinions ?? []),
      ...(fault && method.usesLikelihood ? [distrustLikelihood(fault)] : []),
    ];
    const answer = await buildAnswer(setup, { ...result, opinions }, { method: name, draws, trained });
    await runner.reportFailures();
    return answer;
  } finally {
    for (const finish of [() => runner.close(), () => simulator.release(), space.release]) await finish();
  }
}
