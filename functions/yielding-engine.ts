import type { Engine } from "../runtime/engines/engine.ts";
import { yieldTurn } from "./waiting.ts";

/**
 * A session yields once its runs have cost `budget`. A run costs 1, or `largeCost` if a tensor has `large` values or
 * more, as only a heavy request's do. So ordinary requests seldom wait on a timer.
 */
const WORK = { budget: 64, large: 8000, largeCost: 8 };

/** An engine that runs on the event loop, made to give way now and then during a heavy request. */
export function withYields(engine: Engine): Engine {
  return {
    name: engine.name,
    forSmallTensors: engine.forSmallTensors && withYields(engine.forSmallTensors),
    async open(graph) {
      const session = await engine.open(graph);
      let cost = 0;
      return {
        release: () => session.release(),
        async run(inputs) {
          const outputs = await session.run(inputs);
          const tensors = [...Object.values(inputs), ...Object.values(outputs)];
          cost += tensors.some(({ data }) => data.length >= WORK.large) ? WORK.largeCost : 1;
          if (cost >= WORK.budget) {
            cost = 0;
            await yieldTurn();
          }
          return outputs;
        },
      };
    },
  };
}
