import { basename, dirname } from "node:path";
import { type Answer, type InferOptions, resolveOptions, wholeNumber } from "../../runtime/answer.ts";
import { InputError, listNames, show } from "../../runtime/errors.ts";
import { isTrained, loadModel, nodeEngine } from "../../runtime/node.ts";
import { inputsOf } from "../../runtime/observation.ts";
import type { ModelSource } from "../../runtime/source.ts";
import { flatNames, type Values, widthOf } from "../../runtime/variables.ts";
import { differenceFrom } from "../check/fresh.ts";
import { describeDesign } from "../export/seal.ts";
import type { Problem } from "../problem/define.ts";
import type { Design } from "../problem/design.ts";
import { PROBLEM_FILES } from "../problem/files.ts";
import { locate } from "../problem/load.ts";
import type { Reporter } from "../progress.ts";
import { Simulator, type SimulatorOptions } from "../simulate/simulator.ts";
import { streamOf } from "../streams.ts";
import { answerFrom, type Refined } from "./answer.ts";
import { Lab } from "./lab.ts";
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
  design: Design,
  file: string | undefined,
  observation: Values,
  { model: given, reporter }: RefineOptions,
): Promise<Answer | undefined> {
  const beside = file && PROBLEM_FILES.includes(basename(file)) && isTrained(dirname(file)) ? dirname(file) : undefined;
  const source = given ?? beside;
  if (!source) return undefined;
  const model = await loadModel(source);
  try {
    const difference = differenceFrom(describeDesign(design), model.manifest);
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
  design: Design,
  { simulations, threshold }: RefineOptions,
): { method: Method; budget: number } {
  const method: Method = METHODS[name as MethodName];
  const why = method.refusal?.(design);
  if (why) throw new InputError("method", `The method ${name} ${why}.`);
  if (threshold !== undefined && !(method.takesThreshold && Number.isFinite(threshold)))
    throw new InputError("threshold", `"threshold" must be a number, and is only for abc and early-rejection.`);
  const { usual, least } = method.budget(widthOf(design.parameters));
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
  const { design } = simulator;
  const inputs = inputsOf(design.observation, observation);
  const trained = await askTrained(design, file, observation, options);
  const [name, why] = asked === "auto" ? chooseMethod(design, trained?.validity, simulations) : [asked];
  const { method, budget } = planFor(name, design, options);
  reporter.note?.(
    `Refining by ${name}${why ? `, because ${why}` : ""}, with ${budget} simulations at most${trained ? `, from version ${trained.model.version}` : ""}.`,
  );

  const [engine, generator] = [await nodeEngine(), streamOf(seed, "method")];
  const space = await openSpace(engine, problem, design, generator);
  const lab = new Lab({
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
    const earlier = samples ? space.free(flatNames(design.parameters).map((each) => samples[each])) : [];
    const start = startingFrom(space.prior, earlier, generator);
    const study = { engine, design, inputs, space, start, lab, level, threshold, seed, generator, reporter };
    const answer = await answerFrom(study, await method.run(study), { method: name, draws, trained });
    await simulator.reportFailures();
    return answer;
  } finally {
    for (const finish of [() => simulator.close(), () => lab.release(), space.release]) await finish();
  }
}
