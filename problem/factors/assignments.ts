/**
 * Which variable owns each factor (Bernstein, Vákár and Wing 2020). An owner's conditional is the product of its
 * factors, and their other variables are its parents. The paper asks a SAT solver; backtracking does as well at this size.
 */

export interface FactorShape {
  readonly name: string;
  /** Those of its variables that are to be drawn. */
  readonly variables: readonly string[];
  /** Set where it is a named distribution of that variable, and so is that variable's whole conditional. */
  readonly subject?: string | undefined;
}

/** The variables in an order that they can be drawn in, each with the names of its factors. */
export type Assignment = readonly { readonly variable: string; readonly factors: readonly string[] }[];

type Shapes = readonly FactorShape[];
type Owners = readonly (readonly [factor: FactorShape, owner: string])[];

/** The search is exponential at worst, so it gives up after this many partial assignments. */
const MOST_TRIES = 100_000;

/** Those of the variables that can be put after their parents. Any that are left out lie on or after a cycle. */
function sortTopologically(variables: readonly string[], owned: Owners): string[] {
  const order: string[] = [];
  const isReady = (variable: string): boolean =>
    !order.includes(variable) &&
    owned.every(
      ([factor, owner]) =>
        owner !== variable || factor.variables.every((each) => each === owner || order.includes(each)),
    );
  for (let next = variables.find(isReady); next !== undefined; next = variables.find(isReady)) order.push(next);
  return order;
}

/** Every way to give each factor one owner, so that each variable has a factor and none is its own ancestor. */
export function* enumerateAssignments(variables: readonly string[], factors: Shapes): Generator<Assignment> {
  const subjects = factors.flatMap(({ subject }) => subject ?? []);
  let tries = 0;
  function* extend(owned: Owners): Generator<Assignment> {
    const order = sortTopologically(variables, owned);
    if (order.length < variables.length || ++tries > MOST_TRIES) return;
    const factor = factors[owned.length];
    if (factor) {
      const owners = factor.subject ? [factor.subject] : factor.variables.filter((each) => !subjects.includes(each));
      for (const owner of owners) yield* extend([...owned, [factor, owner]]);
      return;
    }
    const assignment = order.map((variable) => ({
      variable,
      factors: owned.flatMap(([{ name }, owner]) => (owner === variable ? [name] : [])),
    }));
    if (assignment.every((step) => step.factors.length > 0)) yield assignment;
  }
  yield* extend([]);
}

/** The factors that stand in the way of any assignment, after peeling off each variable that could be drawn last. */
export function findObstacles(variables: readonly string[], factors: Shapes): string[] {
  for (const variable of variables) {
    const own = factors.filter((factor) => factor.variables.includes(variable));
    if (own.length !== 1 || (own[0].subject ?? variable) !== variable) continue;
    const others = variables.filter((each) => each !== variable);
    const rest = factors.filter((factor) => !own.includes(factor));
    if (others.every((other) => rest.some((factor) => factor.variables.includes(other))))
      return findObstacles(others, rest);
  }
  return factors.map(({ name }) => name);
}
