import { AIMessage } from "@langchain/core/messages";
import { END, entrypoint, MessagesAnnotation, START, StateGraph, task } from "@langchain/langgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { CheckpointLog } from "../../src/checkpoint/log.ts";
import { MessageCache } from "../../src/checkpoint/message-cache.ts";
import { SqliteSaver } from "../../src/checkpoint/saver.ts";
import { migrations, tables } from "../../src/conversation/migrations.ts";
import { toGraph } from "../../src/graph/compiled-graph.ts";
import { GraphRun } from "../../src/graph/run.ts";
import { Database } from "../../src/storage/database.ts";
import { withDatabase } from "../support/storage.ts";

/** What makes a turn cheap must not show in what is stored. */

function run(db, graph, { text = "hi", cache, config = {} } = {}) {
  const listener = { hasSubscribers: false, progress() {}, artifact() {}, answer() {} };
  const request = { contextId: "c", taskId: "t", text, parts: [{ text }] };
  const options = {
    request,
    saver: new SqliteSaver(db, undefined, cache),
    mark: CheckpointLog.end(db),
    listener,
    signal: new AbortController().signal,
  };
  return new GraphRun({ graph: toGraph(graph), config }, options).run();
}

const stored = (db) => JSON.stringify(db.select("SELECT CAST(body AS TEXT) AS body, earlier FROM checkpoints"));
const say = (content) => ({ messages: [{ role: "ai", content }] });
const builder = () => new StateGraph(MessagesAnnotation);

test.each([
  ["the next node", (first, second) => builder().addSequence({ first, second }).addEdge(START, "first").compile()],
  [
    "a sibling that runs later",
    (first, second) =>
      builder()
        .addNode({ busy: () => scheduler.wait(30), first, second })
        .addEdge(START, "busy")
        .addEdge(START, "first")
        .addEdge(START, "second")
        .compile(),
  ],
  [
    "an entrypoint's next task",
    (first, second) => entrypoint("main", async () => (await task("first", first)()) && task("second", second)()),
  ],
])("a node's result is stored before %s runs", (_, build) =>
  withDatabase(async (db) => {
    let seen;
    const second = () => {
      seen = stored(db);
      return say("second");
    };
    await run(
      db,
      build(() => say("the first's"), second),
      { config: { maxConcurrency: 2 } },
    );
    expect(seen).toContain("the first's");
  }),
);

test("the input is stored before a conditional entry runs", () =>
  withDatabase(async (db) => {
    let seen;
    const route = () => {
      seen = stored(db);
      return END;
    };
    await run(
      db,
      builder()
        .addNode("unused", () => ({}))
        .addConditionalEdges(START, route)
        .compile(),
      { text: "the input" },
    );
    expect(seen).toContain("the input");
  }));

test("a node's result is stored while its sibling still waits", () =>
  withDatabase(async (db) => {
    let seen;
    const slow = async () => {
      await scheduler.wait(50);
      seen = stored(db);
      return {};
    };
    const quick = () => scheduler.wait(5).then(() => say("the quick one's"));
    await run(db, builder().addNode({ quick, slow }).addEdge(START, "quick").addEdge(START, "slow").compile());
    expect(seen).toContain("the quick one's");
  }));

test("with its messages kept from turn to turn, a graph that changes them in place sees what it would without", async () => {
  const CHANGES = {
    none() {},
    content: (message) => Object.assign(message, { content: `${message.content}!` }),
    nested: (message) => Object.assign(message.response_metadata, { n: (message.response_metadata.n ?? 0) + 1 }),
    list: (message) => message.response_metadata.list?.push(1),
    added: (message) => Object.assign(message, { name: "named" }),
    removed: (message) => delete message.response_metadata.list,
  };
  const turn = fc.record({ change: fc.constantFrom(...Object.keys(CHANGES)), at: fc.nat(), writes: fc.boolean() });
  const play = (turns, cache) =>
    withDatabase(async (db) => {
      const seen = [];
      for (const { change, at, writes } of turns) {
        const act = ({ messages }) => {
          seen.push(
            messages.map(({ content, name, response_metadata }) => JSON.stringify([content, name, response_metadata])),
          );
          CHANGES[change](messages[at % messages.length]);
          const reply = () =>
            new AIMessage({ id: crypto.randomUUID(), content: "An answer", response_metadata: { list: [] } });
          return writes ? { messages: Array.from({ length: 9 }, reply) } : {};
        };
        await run(db, builder().addNode("act", act).addEdge(START, "act").compile(), { cache });
        cache?.endRun();
      }
      return seen;
    });
  const forgetful = () => Object.assign(new MessageCache(), { addMessage() {} });
  const property = fc.property(fc.array(turn, { minLength: 6, maxLength: 10 }), async (turns) => {
    expect(await play(turns, new MessageCache())).toEqual(await play(turns, forgetful()));
  });
  await fc.assert(property, { seed: 21, numRuns: 25 });
});

test("a table that is made on demand is the one that the migrations make", async () => {
  const columns = (storage) =>
    Object.keys(tables).map((name) => storage.sql.exec(`PRAGMA table_info(${name})`).toArray());
  const migrated = await withDatabase((_, storage) => {
    new Database(storage, migrations).set("key", 1);
    return columns(storage);
  });
  const direct = await withDatabase((_, storage) => {
    for (const [name, shape] of Object.entries(tables)) storage.sql.exec(`CREATE TABLE ${name} ${shape}`);
    return columns(storage);
  });
  expect(direct).toEqual(migrated);
  expect(direct.flat().length).toBeGreaterThan(20);
});
