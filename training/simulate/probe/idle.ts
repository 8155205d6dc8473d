/** Finds parameters that have no effect, by common random numbers: change one, keep the seed, and compare the runs. */

import { range } from "../../../numerics/rows.ts";
import { buildSchema } from "../../../problem/define.ts";
import { isJoint } from "../../../problem/priors/blocks.ts";
import { flatNames } from "../../../problem/variables.ts";
import { fingerprint, type Outcome, type Point, type Prober } from "./prober.ts";

/** Some elements of one parameter, which are changed together. */
interface Suspect {
  readonly label: string;
  readonly name: string;
  readonly elements: readonly number[];
}

/** The points at which a parameter must have done nothing. It is tried at the most that can be afforded. */
const POINTS = { least: 8, most: 20 };
/** With more elements than this in all, a vector's inner ones are tried as one. A slip of an index shows at its ends. */
const MOST_ELEMENTS = 24;
/** Draws from the prior, which cost no run, in search of a different value or of an effect on another prior. */
const PRIOR_DRAWS = 50;

const areEqual = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** Whether a later prior depends on the parameter, as in a hierarchy, so that the simulator need not. */
function isHyperparameter(prober: Prober, name: string): boolean {
  const dependents = Object.values(prober.problem.parameters).filter(({ given }) => given);
  const changesDraws = (k: number): boolean => {
    const point = prober.drawPoint(k);
    const draw = (earlier: Point): unknown => dependents.map((prior) => prior.sample(prober.openRandom(k), earlier));
    try {
      return !areEqual(draw(point), draw({ ...point, [name]: prober.drawPoint(k + 1)[name] }));
    } catch {
      // The change left a later prior with no room.
      return true;
    }
  };
  return dependents.length > 0 && range(PRIOR_DRAWS).some(changesDraws);
}

function listSuspects(prober: Prober): Suspect[] {
  const { parameters } = buildSchema(prober.problem);
  const isWide = flatNames(parameters).length > MOST_ELEMENTS;
  return parameters.flatMap((parameter) => {
    const { name, length = 1 } = parameter;
    const { logProb, given } = prober.problem.parameters[name];
    // A prior of joint draws may tie its columns together in any way.
    if ((!logProb && !given) || isHyperparameter(prober, name)) return [];
    const [names, all] = [flatNames([parameter]), range(length)];
    // Changing one element alone would hand the simulator a value that its prior rules out.
    if (isJoint(parameter.support)) return [{ label: name, name, elements: all }];
    const groups = isWide && length > 3 ? [[0], all.slice(1, -1), [length - 1]] : all.map((k) => [k]);
    return groups.map((elements) => {
      const label = names[elements[0]] + (elements.length > 1 ? ` to ${names[elements[elements.length - 1]]}` : "");
      return { label, name, elements };
    });
  });
}

/** A drawn point, with other values from the prior for the suspects. */
function changePoint(prober: Prober, index: number, suspects: readonly Suspect[]): Point {
  const point = prober.drawPoint(index);
  const random = prober.openRandom(POINTS.most + index);
  for (const { name, elements } of suspects) {
    const values = [point[name]].flat();
    const draws = range(PRIOR_DRAWS).map(() => [prober.problem.parameters[name].sample(random, point)].flat());
    const isTied = isJoint(
      prober.problem.parameters[name].given?.(point).support ?? prober.problem.parameters[name].support,
    );
    for (const k of elements)
      values[k] = (isTied ? draws[0] : draws.find((draw) => draw[k] !== values[k]))?.[k] ?? values[k];
    point[name] = Array.isArray(point[name]) ? values : values[0];
  }
  return point;
}

/** The flat names of the parameters that did nothing, and at how many points. */
export async function findIdleParameters(prober: Prober): Promise<{ names: string[]; points: number }> {
  let suspects = listSuspects(prober);
  const isUnread = ({ name }: Suspect): boolean => prober.seen?.read.has(name) === false;
  const bases: Outcome[] = [];
  for (let index = 0; index < POINTS.most && suspects.length > 0 && prober.canAfford(2); index++) {
    const base = await prober.runBase(index);
    if (!base) continue;
    const hasEffect = async (changed: readonly Suspect[]): Promise<boolean> => {
      const outcome = await prober.run(changePoint(prober, index, changed), index);
      return !outcome || fingerprint(outcome) !== fingerprint(base);
    };
    const read = suspects.filter((suspect) => !isUnread(suspect));
    // After the first point, those that are left most likely do nothing, which one run can show for them all.
    const areQuiet = bases.length > 0 && read.length > 1 && !(await hasEffect(read));
    for (const suspect of areQuiet ? [] : read)
      if (!prober.canAfford(1) || (await hasEffect([suspect]))) suspects = suspects.filter((each) => each !== suspect);
    bases.push(base);
  }
  // An observation that is saturated, or has few values, often stays the same under a parameter that does matter.
  const distinct = new Set(bases.map((base) => fingerprint(base))).size;
  const idle = suspects.filter((suspect) => (isUnread(suspect) ? bases.length : distinct) >= POINTS.least);
  return { names: idle.map(({ label }) => label), points: bases.length };
}
