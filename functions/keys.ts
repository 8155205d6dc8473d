const hash = async (text: string): Promise<Uint8Array> =>
  new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)));

/** Splits keys that are given as one text. A setting that holds none is a mistake, and must not open the server. */
export function parseKeys(text: string | undefined, source: string): string[] | undefined {
  const keys = text?.split(/[\s,]+/).filter(Boolean);
  if (keys?.length === 0) throw new RangeError(`${source} is set, but holds no key.`);
  return keys;
}

/**
 * Gives a function from an Authorization header to the index of its key, or −1. Digests are compared, every byte of
 * every one, so the time says nothing of a key's length or of how near a guess was.
 */
export function keyFinder(keys: readonly string[]): (header: string | undefined) => Promise<number> {
  const isValid = (key: unknown): boolean => typeof key === "string" && /^[\x21-\x7e]+$/.test(key);
  if (!Array.isArray(keys) || keys.length === 0 || !keys.every(isValid))
    throw new RangeError('"keys" must list one or more keys, each of printable ASCII with no spaces.');
  let digests: Uint8Array[] | undefined;
  return async (header) => {
    digests ??= await Promise.all(keys.map(hash));
    const given = await hash(/^Bearer +(\S+) *$/i.exec(header ?? "")?.[1] ?? "");
    const differences = digests.map((digest) => digest.reduce((bits, byte, i) => bits | (byte ^ given[i]), 0));
    return differences.indexOf(0);
  };
}
