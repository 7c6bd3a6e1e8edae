import { Command, interrupt, MessagesAnnotation, Send, START, StateGraph } from "@langchain/langgraph";
import { emptyCheckpoint } from "@langchain/langgraph-checkpoint";
import { expect, test } from "vitest";
import { SqliteSaver } from "../../src/checkpoint/saver.ts";
import { patchUpstream } from "../../src/graph/upstream/langgraph-patches.ts";
import { withDatabase } from "../support/storage.ts";

patchUpstream();

const config = { configurable: { thread_id: "t" }, durability: "sync" };
const around = (node) => new StateGraph(MessagesAnnotation).addNode("node", node).addEdge(START, "node");
const invoke = (db, builder, input = { messages: [] }) =>
  builder.compile({ checkpointer: new SqliteSaver(db) }).invoke(input, config);

async function rowsRead({ sql }, work) {
  const [exec, cursors] = [sql.exec, []];
  sql.exec = (...args) => cursors[cursors.push(exec.apply(sql, args)) - 1];
  await work();
  sql.exec = exec;
  return cursors.reduce((sum, cursor) => sum + cursor.rowsRead, 0);
}

test("a turn with nested subgraphs reads no more rows late in a conversation than early", () =>
  withDatabase(async (db, storage) => {
    const graph = around(around(around(() => ({})).compile()).compile());
    const read = [];
    for (let turn = 0; turn < 30; turn++) read.push(await rowsRead(storage, () => invoke(db, graph)));
    expect(read[2]).toBeGreaterThan(0);
    expect(read.at(-1)).toBeLessThanOrEqual(read[2]);
  }));

test("four times as many subgraphs in one step read about four times as many rows", async () => {
  const fanOut = (count) =>
    withDatabase((db, storage) => {
      const graph = new StateGraph(MessagesAnnotation)
        .addNode("node", around(() => ({})).compile())
        .addConditionalEdges(START, () => Array.from({ length: count }, () => new Send("node", { messages: [] })));
      return rowsRead(storage, () => invoke(db, graph));
    });
  expect(await fanOut(40)).toBeLessThan(5 * (await fanOut(10)));
});

test("a paused subgraph goes on where it was, however often its parent's checkpoint is amended", () =>
  withDatabase(async (db) => {
    let runs = 0;
    const inner = new StateGraph(MessagesAnnotation)
      .addSequence({ count: () => void runs++, ask: () => ({ messages: [interrupt("Name?")] }) })
      .addEdge(START, "count");
    const graph = around(inner.compile());
    await invoke(db, graph);
    for (let time = 0; time < 12; time++) new SqliteSaver(db).thread("t").amend("", "messages", []);
    const { messages } = await invoke(db, graph, new Command({ resume: "Ada" }));
    expect([runs, messages.at(-1).text]).toEqual([1, "Ada"]);
  }));

test("a namespace with no task id is found although it is older than its parent's checkpoint", () =>
  withDatabase(async (db) => {
    const put = (checkpoint_ns) =>
      new SqliteSaver(db).put({ configurable: { thread_id: "t", checkpoint_ns } }, emptyCheckpoint(), {}, {});
    const kept = await put("kept");
    let parent;
    for (let step = 0; step < 10; step++) parent = await put("");
    const configurable = {
      thread_id: "t",
      checkpoint_ns: "kept",
      checkpoint_map: { "": parent.configurable.checkpoint_id },
    };
    expect((await new SqliteSaver(db).getTuple({ configurable })).config).toEqual(kept);
  }));
