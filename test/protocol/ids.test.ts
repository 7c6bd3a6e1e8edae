import * as fc from "fast-check";
import { expect, test } from "vitest";
import { derivedUuid, isPlainlyUnique } from "../../src/protocol/ids.ts";

const [DIGITS, LOWER] = ["0123456789", "abcdefghijklmnopqrstuvwxyz"];

const random = (alphabet, length, seed) =>
  Array.from(
    { length },
    (_, at) => alphabet[Number.parseInt(derivedUuid(seed, at).slice(0, 8), 16) % alphabet.length],
  ).join("");

test.each([
  ["32 hex digits", `${DIGITS}abcdef`, 32],
  ["a ULID", `${DIGITS}ABCDEFGHJKMNPQRSTVWXYZ`, 26],
  ["a nanoid", `${DIGITS}${LOWER}${LOWER.toUpperCase()}_-`, 21],
])("%s is plainly unique", (_, alphabet, length) => {
  const ids = Array.from({ length: 500 }, (_, seed) => random(alphabet, length, seed));
  expect(ids.filter((id) => !isPlainlyUnique(id))).toEqual([]);
});

test("words and a counter are not", async () => {
  const words = fc.array(fc.constantFrom("msg", "Message", "test", "Id", "user", "Request"), { maxLength: 5 });
  const property = fc.property(
    words,
    fc.constantFrom("-", "_"),
    fc.nat(9999),
    fc.nat(24),
    (words, separator, count, width) => {
      expect(isPlainlyUnique([...words, String(count).padStart(width, "0")].join(separator))).toBe(false);
    },
  );
  await fc.assert(property, { seed: 1 });
  expect(isPlainlyUnique("tck-input-required-a1b2c3d4")).toBe(false);
});
