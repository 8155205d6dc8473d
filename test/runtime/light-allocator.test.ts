import fc from "fast-check";
import { expect, test } from "vitest";
import { range } from "../../numerics/rows.ts";
import { Allocator } from "../../runtime/engines/light/allocator.ts";

test("the allocator never hands out the same byte twice, and loses none", () => {
  const property = fc.property(
    fc.array(fc.tuple(fc.boolean(), fc.integer({ min: 1, max: 9 })), { maxLength: 60 }),
    (actions) => {
      const [allocator, held] = [new Allocator(0), []];
      for (const [isTaking, size] of actions) {
        if (isTaking) held.push([allocator.take(size), size]);
        else if (held.length > 0) allocator.give(...held.splice(size % held.length, 1)[0]);
        const bytes = held.flatMap(([start, length]) => range(length).map((i) => start + i));
        expect(new Set(bytes).size).toBe(bytes.length);
      }
      for (const each of held) allocator.give(...each);
      expect(allocator.take(1000)).toBe(0);
    },
  );
  fc.assert(property, { seed: 1 });
});
