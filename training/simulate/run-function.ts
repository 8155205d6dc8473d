/** Runs a simulator that is a function, and stops a run that hangs. */
import { createContext, Script } from "node:vm";
import type { Problem, SimulationContext } from "../../problem/problem.ts";
import { type RunWriter, raceTimeout, type Task, TIMED_OUT } from "./task.ts";

/** Only a script can be interrupted in the middle of a loop, so runs are called from one. */
const sandbox = createContext({ work: () => undefined });
const callWork = new Script("work()");
/** Starting the script's watchdog costs more than a cheap run, so one covers all the runs that start within this time. */
const SLICE_MILLISECONDS = 50;

export async function runFunction(simulate: Problem["simulate"], draft: RunWriter, task: Task): Promise<void> {
  const { count, timeout } = task;
  let row = 0;
  /** Goes on until the slice is over, or a run gives a promise. */
  function runSlice(): PromiseLike<unknown> | undefined {
    for (const end = performance.now() + SLICE_MILLISECONDS; row < count && performance.now() < end; row++) {
      const { parameters, random, ...conditions } = draft.begin(row);
      let result: unknown;
      try {
        result = simulate(parameters, random, conditions as SimulationContext);
      } catch (error) {
        draft.fail(row, "error", error);
        continue;
      }
      if (result instanceof Promise) return result;
      draft.finish(row, result);
    }
    return undefined;
  }

  while (row < count) {
    let pending: PromiseLike<unknown> | undefined;
    try {
      sandbox.work = runSlice;
      pending = callWork.runInContext(sandbox, { timeout: Math.ceil(1000 * timeout) + SLICE_MILLISECONDS });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      draft.fail(row++, "timeout");
    }
    if (!pending) continue;
    await raceTimeout(pending, timeout).then(
      (result) => (result === TIMED_OUT ? draft.fail(row, "timeout") : draft.finish(row, result)),
      (error) => draft.fail(row, "error", error),
    );
    row++;
  }
}
