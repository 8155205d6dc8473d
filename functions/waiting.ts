/** Waiting, in ways that work on every platform. */

/**
 * Waits for `promise`, or throws `late()` after a time. The timer also matters in a Worker, which ends any request
 * that has nothing of its own to wait for.
 */
export async function within<T>(seconds: number, promise: Promise<T>, late: () => Error): Promise<T> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const deadline = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(late()), 1000 * seconds);
  });
  try {
    return await Promise.race([promise, deadline]);
  } finally {
    clearTimeout(timer);
  }
}

/** How long a request waits for a model to load. */
export const LOAD_SECONDS = 20;

/** Lets other requests run. Long work calls it every so many items, since a deployed Worker's clock stands still. */
export const yieldTurn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 0));
