import { deltaChannelHistoryTests, validate } from "@langchain/langgraph-checkpoint-validation";
import { SqliteSaver } from "../../src/checkpoint/saver.ts";
import { newObject, withDatabase } from "../support/storage.ts";

/** Storage can only be used from inside its object. Each call gets a new saver, so nothing passes on a cache. */
function createCheckpointer() {
  const stub = newObject();
  const inside = (use) => withDatabase((db) => use(new SqliteSaver(db)), stub);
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

const initializer = { checkpointerName: "SqliteSaver", createCheckpointer };
validate(initializer);
deltaChannelHistoryTests(initializer);
