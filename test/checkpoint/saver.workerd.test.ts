import { inspect } from "node:util";
import { Serializable } from "@langchain/core/load/serializable";
import { AIMessage, HumanMessage, ToolMessage } from "@langchain/core/messages";
import { PromptTemplate } from "@langchain/core/prompts";
import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { emptyCheckpoint } from "@langchain/langgraph-checkpoint";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { SqliteSaver } from "../../src/checkpoint/saver.ts";
import { Database, NewerFormatError, TooLargeError } from "../../src/sqlite/database.ts";
import { withDatabase } from "../support/storage.ts";

const thread = { configurable: { thread_id: "t" } };
const metadata = { source: "loop", step: 0, parents: {} };

const store = (saver, value) =>
  saver.put(thread, { ...emptyCheckpoint(), channel_values: { value }, channel_versions: { value: 1 } }, metadata, {
    value: 1,
  });
const read = async (db, config = thread) => (await new SqliteSaver(db).get(config)).channel_values.value;

test("any sequence of values reads back as it was stored", () =>
  withDatabase(async (db) => {
    const anything = fc.anything({
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      withSparseArray: true,
      withBoxedValues: true,
      stringUnit: "binary",
      key: fc.oneof(fc.string(), fc.constantFrom("lc", "type", "toJSON", "@", "list")),
      values: [fc.string({ size: "large" }), fc.double(), fc.constantFrom(null, undefined, "@")],
    });
    const values = fc.array(fc.oneof(anything, fc.array(fc.nat(3), { maxLength: 70, size: "max" })));
    const roundTrip = fc.asyncProperty(values, async (list) => {
      const saver = new SqliteSaver(db);
      const configs = [];
      for (const value of list) configs.push(await store(saver, value));
      expect(await Promise.all(configs.map((config) => read(db, config)))).toEqual(list);
    });
    await fc.assert(roundTrip, { seed: 1, numRuns: 100 });
  }));

test("whatever structuredClone keeps comes back as it went in", () =>
  withDatabase(async (db) => {
    const { buffer } = new Uint8Array([1, 2, 3, 4, 5, 6, 7, 8]);
    const [loop, map] = [{ list: [] }, new Map()];
    loop.list.push({ loop, set: new Set([loop.list]) });
    map.set("self", [map]);
    const error = new RangeError("far", { cause: { status: 4 } });
    const values = [-0, buffer, new DataView(buffer), new Int16Array(buffer, 2, 2), new BigInt64Array([-1n])];
    values.push(Object(1n), /(b)/.exec("abc"), new Date(Number.NaN), error, loop, map);
    await store(new SqliteSaver(db), values);
    const back = await read(db);
    expect(inspect(back, { depth: 6 })).toBe(inspect(values, { depth: 6 }));
    expect([back[8].stack, back[8].cause]).toEqual([error.stack, { status: 4 }]);
    expect([back[9].list[0].loop === back[9], back[10].get("self")[0] === back[10]]).toEqual([true, true]);
  }));

test("a subclass that LangChain cannot load comes back with its fields", () =>
  withDatabase(async (db) => {
    class Signed extends AIMessage {
      signer = "Ada";
    }
    class Money extends Serializable {
      // Stored as LangChain's own are, which is how format 1 first stored every Serializable.
      lc_namespace = ["langchain", "shop"];
      lc_serializable = true;
    }
    await store(new SqliteSaver(db), [new Signed("hi"), new Money({ centAmount: 5 })]);
    expect(await read(db)).toMatchObject([{ type: "ai", content: "hi", signer: "Ada" }, { centAmount: 5 }]);
  }));

test("data shaped like an instruction to the serializer stays data", () =>
  withDatabase(async (db) => {
    const json = JSON.stringify([
      { lc: 1, type: "constructor", id: ["langchain_core", "messages", "AIMessage"], kwargs: { content: "x" } },
      { lc: 2, type: "undefined" },
      { lg_name: "DeltaSnapshot", value: 1 },
      ["@", 1, 1],
      ["message", "ai", {}],
      JSON.parse('{"__proto__":{"admin":true}}'),
    ]);
    await store(new SqliteSaver(db), [JSON.parse(json), new HumanMessage({ content: JSON.parse(json) })]);
    const [bare, message] = await read(db);
    expect(JSON.stringify(bare)).toBe(json);
    expect(JSON.stringify(message.content)).toBe(json);
  }));

test("messages, bytes and other LangChain objects come back as their classes", () =>
  withDatabase(async (db) => {
    const call = { id: "1", name: "f", args: { a: 1 }, type: "tool_call" };
    const usage_metadata = { input_tokens: 1, output_tokens: 2, total_tokens: 3 };
    await store(new SqliteSaver(db), [
      new AIMessage({ id: "a", content: "", tool_calls: [call], usage_metadata }),
      new ToolMessage({ content: "r", tool_call_id: "1", artifact: { n: 1 }, status: "error" }),
      new Uint8Array([0, 255]),
      PromptTemplate.fromTemplate("Hi {name}"),
    ]);
    const [ai, tool, bytes, prompt] = await read(db);
    expect(ai).toBeInstanceOf(AIMessage);
    expect(ai).toMatchObject({ id: "a", tool_calls: [call], usage_metadata });
    expect(tool).toMatchObject({ type: "tool", tool_call_id: "1", artifact: { n: 1 }, status: "error" });
    expect(bytes).toEqual(new Uint8Array([0, 255]));
    expect(await prompt.format({ name: "Ada" })).toBe("Hi Ada");
  }));

test("a message that is changed in place is stored as changed", () =>
  withDatabase(async (db) => {
    const saver = new SqliteSaver(db);
    const message = new AIMessage({ content: "x".repeat(100), tool_calls: [{ id: "1", name: "f", args: { n: 1 } }] });
    const before = await store(saver, [message]);
    message.tool_calls[0].args.n = 2;
    await store(saver, [message]);
    expect((await read(db, before))[0].tool_calls[0].args.n).toBe(1);
    expect((await read(db))[0].tool_calls[0].args.n).toBe(2);
  }));

test("a value past the limit is refused, and what it shared with later values is not lost", () =>
  withDatabase(async (db) => {
    const saver = new SqliteSaver(db);
    const small = "s".repeat(100);
    await expect(store(saver, [small, "x".repeat(25 * 1024 * 1024)])).rejects.toThrow(TooLargeError);
    const large = "€".repeat(2_000_000);
    await store(saver, [small, large]);
    const [first, second] = await read(db);
    expect([first, second === large]).toEqual([small, true]);
  }));

test("storage grows linearly even when every step writes the whole history again", () =>
  withDatabase(async (db, storage) => {
    const builder = new StateGraph(MessagesAnnotation)
      .addNode("reply", ({ messages }) => ({ messages: [...messages, new AIMessage(`Answer ${messages.length}`)] }))
      .addEdge(START, "reply");
    const sizes = [];
    let state = {};
    for (let turn = 0; turn <= 150; turn++) {
      const graph = builder.compile({ checkpointer: new SqliteSaver(db) });
      state = await graph.invoke({ messages: [new HumanMessage(`Question ${turn}`)] }, thread);
      if (turn % 50 === 0) sizes.push(storage.sql.databaseSize);
    }
    expect(state.messages).toHaveLength(302);
    expect(sizes[3] - sizes[2]).toBeLessThan(1.15 * (sizes[1] - sizes[0]));
  }));

test("reading creates no storage, and an older format is migrated", () =>
  withDatabase(async (db, storage) => {
    expect(await new SqliteSaver(db).getTuple(thread)).toBeUndefined();
    expect(storage.sql.exec("SELECT name FROM sqlite_master").toArray()).toEqual([]);
    const first = "CREATE TABLE a (x)";
    new Database(storage, [first]).write("INSERT INTO a VALUES (1)");
    const newer = new Database(storage, [first, "ALTER TABLE a ADD y DEFAULT 2"]);
    expect(newer.select("SELECT * FROM a")).toEqual([{ x: 1, y: 2 }]);
    expect(() => new Database(storage, [first])).toThrow(NewerFormatError);
  }));
