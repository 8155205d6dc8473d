import type { Engine } from "../runtime/engines/engine.ts";
import { breathe } from "./patience.ts";

/** Inputs this large come only from a request that is heavy, so ordinary ones never wait on a timer. */
const LARGE = 8000;
const CALLS = 8;

/** An engine that runs on the event loop, made to give way now and then during a heavy request. */
export function breathing(engine: Engine): Engine {
  return {
    name: engine.name,
    forSmallTensors: engine.forSmallTensors && breathing(engine.forSmallTensors),
    async open(graph) {
      const session = await engine.open(graph);
      let calls = 0;
      return {
        release: () => session.release(),
        async run(inputs) {
          const outputs = await session.run(inputs);
          const isLarge = [...Object.values(inputs), ...Object.values(outputs)].some(
            ({ data }) => data.length >= LARGE,
          );
          calls += isLarge ? CALLS : 1;
          if (calls >= CALLS * CALLS) {
            calls = 0;
            await breathe();
          }
          return outputs;
        },
      };
    },
  };
}
