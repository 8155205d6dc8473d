/** The import rules of docs/design.md. */

const MAY_IMPORT = {
  numerics: [],
  problem: ["numerics"],
  files: ["numerics"],
  runtime: ["numerics", "problem", "files"],
  training: ["numerics", "problem", "files", "runtime"],
  refine: ["numerics", "problem", "files", "runtime", "training"],
  functions: ["problem", "files", "runtime"],
  web: ["problem", "files", "runtime"],
  cli: ["numerics", "problem", "files", "runtime", "training", "refine", "functions"],
  build: [],
};

/** The two libraries that the stages share, and then the stages. Each may import only those before it. */
const TRAINING = ["tensors", "fields", "problem", "simulate", "fit", "export", "calibrate", "check", "publish"];

const rule = (name, from, to) => ({ name, severity: "error", from, to });
const OURS = `^(${[...Object.keys(MAY_IMPORT), "models", "examples", "bench", "test"].join("|")})/`;

export default {
  forbidden: [
    rule("no-circle", {}, { circular: true }),
    // The entry `posterity/training` only lists exports, and `refine` is one of them.
    ...Object.entries(MAY_IMPORT).map(([folder, allowed]) =>
      rule(
        `imports-of-${folder}`,
        { path: `^${folder}/`, pathNot: "^training/index.ts" },
        { path: OURS, pathNot: `^(${[folder, ...allowed].join("|")})/|^build/types/` },
      ),
    ),
    ...TRAINING.map((folder, i) =>
      rule(
        `only-stages-before-${folder}`,
        { path: `^training/${folder}/` },
        { path: `^training/(${[...TRAINING.slice(i + 1), "pipeline", "train", "retrain", "index"].join("|")})\\b` },
      ),
    ),
    rule("no-entry-from-within", { path: "^(?!cli/)", pathNot: "index.ts" }, { path: "^(problem|training)/index.ts" }),
  ],
  options: { tsPreCompilationDeps: true, exclude: "(^|/)(node_modules|dist)/" },
};
