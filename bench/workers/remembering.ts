import { DurableObject } from "cloudflare:workers";
import { graph } from "./graph.ts";

/** The floor's graph, given a conversation's messages from memory. It has no checkpointer, and stores nothing. */

let built;
let messages = [];

export class Conversation extends DurableObject {
  async turn(text) {
    built ??= graph(this.env);
    const result = await built.invoke({ messages: [...messages, { role: "user", content: text }] });
    messages = result.messages;
    return result.structuredResponse;
  }
}

export { Account, default } from "./floor.ts";
