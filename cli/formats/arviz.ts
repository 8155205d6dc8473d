import { allSamples, type Format, listBeyondDraws } from "./format.ts";

/** One chain, shaped [chain, draw] for one observation and [chain, draw, observation] for more. */
export const arviz: Format = {
  explains: false,
  needsDraws: true,
  omits: listBeyondDraws,
  async *write(replies) {
    const all = await allSamples(replies);
    if (all.length === 0) return;
    yield '{"posterior":{';
    for (const [j, name] of Object.keys(all[0]).entries()) {
      const draws = Array.from(all[0][name], (value, i) =>
        all.length > 1 ? all.map((samples) => samples[name][i]) : value,
      );
      // Python's reader takes NaN, where a null would make an array of objects.
      yield `${j > 0 ? "," : ""}${JSON.stringify(name)}:[${JSON.stringify(draws).replaceAll("null", "NaN")}]`;
    }
    yield "}}\n";
  },
};
