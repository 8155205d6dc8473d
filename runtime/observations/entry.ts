/** One observation of a file, or why it cannot be read. `labels` are the id and time-stamp columns, which pass through to the answer. */
export type Entry = { readonly labels: Record<string, unknown>; readonly location?: string } & (
  | { readonly observation: unknown }
  | { readonly error: string }
);
