import { emptyCheckpoint } from "@langchain/langgraph-checkpoint";
import { deltaChannelHistoryTests, validate } from "@langchain/langgraph-checkpoint-validation";
import { expect, test } from "vitest";
import { SqliteSaver } from "../../src/checkpoint/saver.ts";
import { newObject, withDatabase } from "../support/storage.ts";

/** Storage can only be used from inside its object, so `inside` takes each call there and gives it a saver. */
function forwarding(inside) {
  const forward = (method) => [method, (...args) => inside((saver) => saver[method](...args))];
  return {
    ...Object.fromEntries(
      ["get", "getTuple", "put", "putWrites", "deleteThread", "getDeltaChannelHistory"].map(forward),
    ),
    async *list(...args) {
      yield* await inside((saver) => Array.fromAsync(saver.list(...args)));
    },
  };
}

/** Each call gets a new saver, so nothing passes on a cache. */
function withoutSharing() {
  const stub = newObject();
  return forwarding((use) => withDatabase((db) => use(new SqliteSaver(db)), stub));
}

/**
 * Entries share a row only if they are written in one go, as a run writes them. So writes wait here for the next
 * read, and then go through one saver. With `isReadBack`, a new saver reads them, which sees only what was stored.
 */
function withSharing(isReadBack, stub = newObject()) {
  const waiting = [];
  const reading = forwarding((use) =>
    withDatabase(async (db) => {
      const writer = new SqliteSaver(db);
      writer.shareRows({ input: true });
      for (const write of waiting.splice(0)) await write(writer);
      if (isReadBack) writer.flush();
      try {
        return await use(isReadBack ? new SqliteSaver(db) : writer);
      } finally {
        writer.flush();
      }
    }, stub),
  );
  // A write is first made on an object of its own, so that the suite gets its result or its error at once.
  const rehearsal = withoutSharing();
  const defer = (method) => [
    method,
    async (...args) => {
      const result = await rehearsal[method](...args);
      waiting.push(async (saver) => expect(await saver[method](...args)).toEqual(result));
      return result;
    },
  ];
  return { ...reading, ...Object.fromEntries(["put", "putWrites", "deleteThread"].map(defer)) };
}

for (const [checkpointerName, createCheckpointer] of [
  ["SqliteSaver", withoutSharing],
  ["SqliteSaver with shared rows, read by the saver that wrote them", () => withSharing(false)],
  ["SqliteSaver with shared rows, read back from storage", () => withSharing(true)],
]) {
  validate({ checkpointerName, createCheckpointer });
  deltaChannelHistoryTests({ checkpointerName, createCheckpointer });
}

test("the checkpointer that the suite is given does share rows", async () => {
  const stub = newObject();
  const saver = withSharing(true, stub);
  const config = await saver.put({ configurable: { thread_id: "t" } }, emptyCheckpoint(), { source: "input" }, {});
  await saver.putWrites(config, [["channel", 1]], "task");
  await saver.get(await saver.put(config, emptyCheckpoint(), { source: "loop" }, {}));
  expect(await withDatabase((db) => db.select("SELECT seq FROM checkpoints"), stub)).toEqual([{ seq: 3 }]);
});
