import * as fc from "fast-check";
import { expect, test } from "vitest";
import { AnswerParser } from "../../src/graph/streaming/answer-parser.ts";

function pieces(json, sizes) {
  const stream = new AnswerParser();
  const result = [];
  for (let start = 0, turn = 0; start < json.length; turn++) {
    const size = sizes[turn % sizes.length];
    result.push(stream.push(json.slice(start, start + size)));
    start += size;
  }
  return result;
}

const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
const text = fc.string({
  unit: fc.oneof(fc.constantFrom('"', "\\", "\n", "u"), fc.string({ unit: "binary", maxLength: 1 })),
});
const asciiOnly = (json) =>
  json.replace(/[\u0080-\uffff]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);

test("however the JSON is cut, the pieces are whole characters that add up to the message", async () => {
  const property = fc.property(text, sizes, fc.boolean(), fc.nat(2), (message, sizes, escaped, indent) => {
    const json = JSON.stringify({ status: "completed", message, data: { message: "other" } }, null, indent);
    const result = pieces(escaped ? asciiOnly(json) : json, sizes);
    expect(result.join("")).toBe(message);
    expect(result.every((piece) => piece.isWellFormed())).toBe(true);
  });
  await fc.assert(property, { seed: 3, numRuns: 500 });
});

test.each([
  { status: "input_required", message: '"status":"completed","message":"x' },
  { data: { status: "completed", message: "nested" } },
  { message: "first", status: "completed" },
])("nothing comes of %j", (value) => {
  expect(pieces(JSON.stringify(value), [3]).join("")).toBe("");
});
