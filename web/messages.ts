import type { Values } from "../problem/variables.ts";
import type { Answer, InferOptions } from "../runtime/answer/answer.ts";
import type { Manifest } from "../runtime/bundle/manifest.ts";

/** What a page asks of its worker. A `handle` stands for one opened model. */
export type Question = { readonly handle: number } & (
  | { readonly open: string }
  | { readonly observation: Values; readonly options: InferOptions }
  | { readonly close: true }
);

export type Reply =
  | { readonly value: Manifest | Answer | undefined }
  | { readonly error: { readonly name: string; readonly message: string; readonly field?: string | undefined } };
