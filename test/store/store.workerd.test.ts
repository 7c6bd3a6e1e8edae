import { InMemoryStore } from "@langchain/langgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { DurableStore } from "../../src/store/durable-store.ts";
import { StoreTable } from "../../src/store/store-table.ts";
import { withDatabase } from "../support/storage.ts";

const label = fc.constantFrom("a", "ab", "B", 'é"', "a,b", "%", "\ud800");
const namespace = fc.array(label, { minLength: 1, maxLength: 3 });
const prefix = fc.array(label, { maxLength: 2 });
const key = fc.constantFrom("k", "l", "", "\0");
const scalar = fc.constantFrom(0, 1, 2.5, "1", "x", true, null);
const value = fc.record({ n: scalar, m: fc.oneof(scalar, fc.constant({ deep: [1] })) }, { requiredKeys: [] });
const operator = fc.constantFrom("$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$in", "$nin", "other");
const condition = fc.oneof(scalar, fc.dictionary(operator, fc.oneof(scalar, fc.array(scalar)), { maxKeys: 2 }));
const page = { limit: fc.nat(4), offset: fc.nat(3) };
const pattern = fc.array(fc.oneof(label, fc.constant("*")), { maxLength: 2 });
const some = (fields) => fc.record(fields, { requiredKeys: [] });

const call = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(fc.constant("put"), namespace, key, value) },
  fc.tuple(fc.constantFrom("get", "delete"), namespace, key),
  {
    weight: 3,
    arbitrary: fc.tuple(fc.constant("search"), prefix, some({ ...page, filter: some({ n: condition, m: condition }) })),
  },
  fc.tuple(
    fc.constant("listNamespaces"),
    some({ ...page, prefix: pattern, suffix: pattern, maxDepth: fc.integer({ min: 1, max: 3 }) }),
  ),
);

const withoutTimes = (result) =>
  JSON.stringify(result ?? null, (name, item) => (name.endsWith("At") ? typeof item : item));

test("any sequence of calls gives what InMemoryStore gives", async () => {
  const property = fc.asyncProperty(fc.array(call, { minLength: 20, maxLength: 60 }), (calls) =>
    withDatabase(async (db) => {
      // As JSON, which is how operations reach an object.
      const ours = new DurableStore(
        (operations) => new StoreTable(db).batch(JSON.parse(JSON.stringify(operations))),
        () => undefined,
      );
      const theirs = new InMemoryStore();
      for (const [method, ...args] of calls) {
        const [got, wanted] = [await ours[method](...args), await theirs[method](...args)]
          .map(withoutTimes)
          .map(JSON.parse);
        expect(got).toEqual(wanted);
      }
    }),
  );
  await fc.assert(property, { seed: 1, numRuns: 80 });
});

test("a search says that it found too much, also when its characters take three bytes each", () =>
  withDatabase(async (db) => {
    const store = new DurableStore(
      (operations) => new StoreTable(db).batch(operations),
      () => undefined,
    );
    for (let number = 0; number < 14; number++) await store.put(["a"], `${number}`, { text: "語".repeat(400_000) });
    await expect(store.search(["a"], { limit: 14 })).rejects.toThrow("Lower its limit");
  }));
