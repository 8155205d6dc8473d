/** Plain SMC-ABC, which trusts no network and no surrogate. */
import { smc } from "../abc/smc.ts";
import { OPEN_GATE } from "../abc/sweep.ts";
import type { Method } from "../method.ts";

export const abc: Method = {
  budget: () => ({ usual: 200_000, least: 500 }),
  takesThreshold: true,
  run: (setup) => smc(setup, () => OPEN_GATE),
};
