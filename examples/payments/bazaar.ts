import { declareDiscoveryExtension } from "@x402/extensions/bazaar";
import { payments } from "langgraph-a2a-worker/payments";

const message = {
  kind: "message",
  messageId: "a UUID",
  role: "user",
  parts: [{ kind: "text", text: "100 USD in EUR" }],
};

// The package leaves the method to its own middleware, so its type has none.
const listing = {
  method: "POST",
  bodyType: "json",
  input: { jsonrpc: "2.0", id: 1, method: "message/send", params: { message } },
  inputSchema: { type: "object", required: ["jsonrpc", "method", "params"] },
} as const;

/** A facilitator that keeps a Bazaar lists the agent after its first sale. */
export const listedInBazaar = payments({
  demand: (demand) => ({ ...demand, extensions: declareDiscoveryExtension(listing) }),
});
