const CALLS = 300;
const MOST_MILLISECONDS = 10_000;

/** The median time of a call, after the first third of the calls have warmed it up. */
export async function medianMilliseconds(run: (call: number) => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  const end = performance.now() + MOST_MILLISECONDS;
  for (let call = 0; call < CALLS && performance.now() < end; call++) {
    const started = performance.now();
    await run(call);
    times.push(performance.now() - started);
  }
  const warm = times.slice(times.length / 3).sort((a, b) => a - b);
  return warm[warm.length >> 1];
}
