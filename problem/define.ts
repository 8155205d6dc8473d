import { isRecord, show } from "../numerics/values.ts";
import { readRivals } from "./command.ts";
import type { Field } from "./fields.ts";
import { checkDesign } from "./given.ts";
import { describeImage } from "./image.ts";
import type { Prior } from "./priors/prior.ts";
import { resolveSupports } from "./priors/resolve-supports.ts";
import type { Fields, Priors, Problem } from "./problem.ts";
import { checkSchema, type Schema } from "./schema.ts";

const DECLARATIONS = ["name", "description", "parameters", "observation", "derived", "units"];
const OPTIONAL_FUNCTIONS = ["design", "logLikelihood", "logPrior", "distance"] as const;
const KEYS = [...DECLARATIONS, "simulate", "approximations", "dependencies", "inputs", ...OPTIONAL_FUNCTIONS];

function checkEntries<T>(
  section: string,
  record: Readonly<Record<string, T>>,
  isValid: (value: T) => boolean,
  expected: string,
): [string, T][] {
  if (!isRecord(record)) throw new TypeError(`A problem's "${section}" must be an object, but got ${show(record)}.`);
  const entries = Object.entries(record);
  for (const [name, value] of entries)
    if (!isValid(value)) throw new TypeError(`${section}.${name} must be ${expected}, but got ${show(value)}.`);
  return entries;
}

/** Validates a problem, and gives all that training needs to know of it besides its simulations. */
export function buildSchema(problem: Problem): Schema {
  if (!isRecord(problem)) throw new TypeError(`A problem must be an object, but got ${show(problem)}.`);
  const stray = Object.keys(problem).find((key) => !KEYS.includes(key));
  if (stray) throw new TypeError(`A problem has no "${stray}". Its keys are ${KEYS.join(", ")}.`);
  for (const key of ["simulate", ...OPTIONAL_FUNCTIONS] as const) {
    if (typeof problem[key] !== "function" && (key === "simulate" || problem[key] !== undefined))
      throw new TypeError(`A problem's "${key}" must be a function.`);
  }
  for (const [key, type] of Object.entries({ approximations: "function", inputs: "string" })) {
    const list: unknown = problem[key] ?? [];
    if (!Array.isArray(list) || list.some((item) => typeof item !== type))
      throw new TypeError(`A problem's "${key}" must be a list of ${type}s.`);
  }
  const isPrior = (prior: Prior): boolean => prior?.kind === "prior";
  const isField = (field: Field): boolean =>
    ["scalar", "vector", "image"].includes(field?.kind) || (isRecord(field) && "fields" in field);
  const priors = checkEntries("parameters", problem.parameters, isPrior, "a prior, such as uniform(0, 1)");
  const fields = checkEntries("observation", problem.observation, isField, "a field, such as scalar() or vector(3)");
  const derived = checkEntries("derived", problem.derived ?? {}, (value) => typeof value === "function", "a function");
  const units = new Map(checkEntries("units", problem.units ?? {}, (value) => typeof value === "string", "text"));
  checkEntries("dependencies", problem.dependencies ?? {}, Array.isArray, "a list of names");
  const members = fields.flatMap(([name, field]) =>
    "fields" in field ? Object.keys(field.fields).map((key) => `${name}.${key}`) : [],
  );
  const declared = new Set([...priors, ...fields, ...derived].map(([name]) => name).concat(members));
  const unknown = [...units.keys()].find((name) => !declared.has(name));
  if (unknown !== undefined) throw new TypeError(`units.${unknown} names no parameter, derived quantity or field.`);

  function describe(name: string, field: Field, prefix = ""): Schema["observation"][number] {
    const unit = units.get(prefix + name);
    if ("fields" in field) {
      const fields = Object.entries(field.fields).map(([key, member]) => describe(key, member, `${name}.`));
      return { name, unit, records: { ...field, fields } };
    }
    if (field.kind === "image") return { name, unit, records: describeImage(field.height, field.width) };
    const { length, axis } = field.kind === "vector" ? field : { length: undefined, axis: undefined };
    return { name, length, unit, optional: field.optional || undefined, given: field.given || undefined, axis };
  }
  const resolved = resolveSupports(problem.parameters);
  const schema = checkSchema({
    name: problem.name,
    description: problem.description,
    parameters: priors.map(([name, { label, logProb, rescale }]) => {
      const { length, support } = resolved[name];
      return { name, length, support, labels: support.labels, prior: label, logProb, rescale, unit: units.get(name) };
    }),
    derived: derived.map(([name, derive]) => ({ name, derive, unit: units.get(name) })),
    observation: fields.map(([name, field]) => describe(name, field)),
    logLikelihood: problem.logLikelihood as Schema["logLikelihood"],
    logPrior: problem.logPrior,
    dependencies: problem.dependencies,
    comparison: readRivals(problem.simulate)?.map(({ prior }) => prior),
  });
  checkDesign(schema.observation, problem.design);
  return schema;
}

/** Declares a problem. The types of `simulate` follow from `parameters` and `observation`. */
export function defineProblem<P extends Priors, O extends Fields>(problem: Problem<P, O>): Problem<P, O> {
  buildSchema(problem as unknown as Problem);
  return problem;
}
