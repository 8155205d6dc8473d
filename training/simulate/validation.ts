/** How many of its last rows a fit validates on. A table's rows are arranged to suit, before any fit. */
export function countHeldOut(rows: number, most = 5000, share = 0.1): number {
  return Math.min(most, Math.ceil(rows / (1 / share)));
}
