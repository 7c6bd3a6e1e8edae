import { AIMessage } from "@langchain/core/messages";
import { Annotation, END, entrypoint, MessagesAnnotation, START, StateGraph, task } from "@langchain/langgraph";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { CheckpointLog } from "../../src/checkpoint/log.ts";
import { MessageCache } from "../../src/checkpoint/message-cache.ts";
import { SqliteSaver } from "../../src/checkpoint/saver.ts";
import { migrations, tables } from "../../src/conversation/migrations.ts";
import { TaskStore } from "../../src/conversation/tasks/task-store.ts";
import { GraphRun } from "../../src/graph/run.ts";
import { toGraph } from "../../src/graph/upstream/compiled-graph.ts";
import { newTaskId } from "../../src/protocol/ids.ts";
import { sayInEnglish } from "../../src/protocol/language.ts";
import { Database } from "../../src/sqlite/database.ts";
import { withDatabase } from "../support/storage.ts";

/** What makes a turn cheap must not show in what is stored. */

function run(db, graph, { text = "hi", cache, config = {} } = {}) {
  const listener = { hasSubscribers: false, progress() {}, artifact() {}, answer() {} };
  const request = { contextId: "c", taskId: "t", text, parts: [{ text }] };
  const options = {
    scope: { request, say: sayInEnglish, reporter: { ...listener, takeShown: () => ({}) } },
    saver: new SqliteSaver(db, undefined, cache),
    turnStartRow: CheckpointLog.end(db),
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

test("a node's result is stored before its sibling goes on", () =>
  withDatabase(async (db) => {
    let seen;
    const done = Promise.withResolvers();
    const slow = async () => {
      await done.promise;
      // Long enough for the other's writes to be handed over, and no timer can fire meanwhile.
      for (let tick = 0; tick < 1000; tick++) await null;
      seen = stored(db);
      return {};
    };
    const quick = () =>
      scheduler
        .wait(5)
        .then(done.resolve)
        .then(() => say("the quick one's"));
    await run(db, builder().addNode({ quick, slow }).addEdge(START, "quick").addEdge(START, "slow").compile());
    expect(seen).toContain("the quick one's");
  }));

test("copies of messages that were kept from the turn before are not stored again", () =>
  withDatabase(async (db) => {
    const [cache, content] = [
      new MessageCache(),
      "A sentence that is long enough to be shared between the rows that hold it.",
    ];
    const copy = (message) => (message.type === "ai" ? new AIMessage({ ...message }) : message);
    const act = ({ messages }) => ({
      messages: [
        ...messages.map(copy),
        new AIMessage({ id: `m${messages.length}`, content: `${content} ${messages.length}` }),
      ],
    });
    const graph = builder().addNode("act", act).addEdge(START, "act").compile();
    for (let turn = 0; turn < 8; turn++) await run(db, graph, { cache }).then(() => cache.endRun());
    expect(stored(db).split(content)).toHaveLength(9);
  }));

test("a message that two channels hold comes back as two", () =>
  withDatabase(async (db) => {
    const State = Annotation.Root({ ...MessagesAnnotation.spec, archive: Annotation });
    const act = ({ messages, archive }) =>
      archive ? say(String(archive[0] === messages[0])) : { archive: [messages[0]] };
    const [graph, cache] = [
      new StateGraph(State).addNode("act", act).addEdge(START, "act").compile(),
      new MessageCache(),
    ];
    await run(db, graph, { cache });
    expect((await run(db, graph, { cache })).outcome.parts).toEqual([{ text: "false" }]);
  }));

test("what is sent to the index again stays few, if every turn finds the object evicted", () =>
  withDatabase((db) => {
    const sent = Array.from({ length: 60 }, (_, turn) => {
      const store = new TaskStore(db, () => true);
      store.save({ id: newTaskId("c"), state: "completed", updatedAt: 1000 + turn });
      const entries = [...store.unindexed.values()];
      store.markIndexed(entries);
      return entries.length;
    });
    expect([Math.min(...sent), Math.max(...sent)]).toEqual([1, 17]);
  }));

test("a later migration passes over a table that has not been made", () =>
  withDatabase((db, storage) => {
    new TaskStore(db, () => false).save({ id: newTaskId("c"), state: "completed", updatedAt: 1 });
    const later = new Database(
      storage,
      [...migrations, "ALTER TABLE outbox ADD x; ALTER TABLE tasks ADD x DEFAULT 7;"],
      tables,
    );
    expect(later.select("SELECT x FROM tasks")).toEqual([{ x: 7 }]);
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
