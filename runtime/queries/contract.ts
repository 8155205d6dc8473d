import type { Answer, Query } from "../answer/answer.ts";
import type { Opinion } from "../checks/finding.ts";
import type { CorrectionRequest, ModelParts } from "../corrections/correction.ts";

export type QueryRequest = Omit<CorrectionRequest, "observation" | "runs" | "correct">;

export type Queries = (parts: ModelParts) => Promise<{
  ask(
    query: Query,
    request: QueryRequest,
  ): Promise<{ content: Omit<Answer, "model" | "seed" | "validity">; opinions: Opinion[] }>;
  release(): Promise<void>;
}>;
