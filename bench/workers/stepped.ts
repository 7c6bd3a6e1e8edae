import { DurableObject } from "cloudflare:workers";
import { MemorySaver } from "@langchain/langgraph";
import { toGraph, withSaver } from "../../src/graph/upstream/compiled-graph.ts";
import { graph } from "./graph.ts";

/** The floor with what any durable turn must add: LangGraph's checkpointing, and a tiny write at each step. */

let built;

export class Conversation extends DurableObject {
  async turn(text) {
    const { storage } = this.ctx;
    storage.kv.put("message", text);
    await storage.sync();
    const saver = new MemorySaver();
    saver.put = async (config, { id }) => {
      storage.kv.put("step", id);
      return { configurable: { ...config.configurable, checkpoint_id: id } };
    };
    saver.putWrites = async () => {};
    built ??= toGraph(graph(this.env));
    const { structuredResponse } = await withSaver(built, saver).invoke(
      { messages: [{ role: "user", content: text }] },
      { configurable: { thread_id: "thread" }, durability: "sync" },
    );
    storage.kv.put("outcome", structuredResponse);
    return structuredResponse;
  }
}

export { Account, default } from "./floor.ts";
