import { DurableObject } from "cloudflare:workers";
import { graph } from "./graph.ts";

/** The floor: the bare graph in a new Durable Object, with one write and no checkpoints or protocol. */

let built;

export class Conversation extends DurableObject {
  async turn(text) {
    built ??= graph(this.env);
    const { structuredResponse } = await built.invoke({ messages: [{ role: "user", content: text }] });
    this.ctx.storage.kv.put("outcome", structuredResponse);
    return structuredResponse;
  }
}

export class Account extends DurableObject {}

export default {
  async fetch(request, env) {
    const { params } = await request.json();
    return Response.json(await env.CONVERSATIONS.getByName(crypto.randomUUID()).turn(params.message.parts[0].text));
  },
};
