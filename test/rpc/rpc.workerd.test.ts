import { expect, test } from "vitest";
import { rpcClient } from "../../src/rpc/rpc.ts";

/** The platform's errors cannot be caused locally, so a namespace that throws them stands in. */
function failing(...errors) {
  const namespace = {
    stubs: 0,
    getByName() {
      namespace.stubs++;
      return {
        call: async () => (errors.length ? Promise.reject(errors.shift()) : new TextEncoder().encode('{"value":1}')),
      };
    },
  };
  return namespace;
}

test("a retryable failure is tried again on a new stub", async () => {
  const namespace = failing(Object.assign(new Error("reset"), { retryable: true }));
  expect([await rpcClient(namespace, "n").get(), namespace.stubs]).toEqual([1, 2]);
});

test("an overloaded object is never tried again", async () => {
  const namespace = failing(Object.assign(new Error("busy"), { retryable: true, overloaded: true }));
  await expect(rpcClient(namespace, "n").get()).rejects.toMatchObject({
    status: 503,
    message: expect.stringContaining("overloaded"),
  });
  expect(namespace.stubs).toBe(1);
});

test.each([
  ["a reset", { retryable: true, durableObjectReset: true }, 7],
  ["a lost connection, which the runtime has tried five times", { retryable: true }, 2],
])("after %s, the tries are counted together", async (_, flags, calls) => {
  const namespace = failing(...Array(9).fill(Object.assign(new Error("down"), flags)));
  await expect(rpcClient(namespace, "n").get()).rejects.toMatchObject({ status: 503 });
  expect(namespace.stubs).toBe(calls);
});
