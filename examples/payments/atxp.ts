import { ATXPAccount, atxpFetch } from "@atxp/client";
import { MemoryOAuthDb } from "@atxp/common";
import { type StructuredToolInterface, tool } from "@langchain/core/tools";
import { z } from "zod";

/** The default logger prints the connection token. */
const logger = { debug() {}, info() {}, warn() {}, error() {} };

/**
 * Calls an MCP tool that charges through ATXP. This is outside the caps and the ledger of `payingFetch`, and
 * ATXP takes no idempotency key, so a node that runs again after a crash or a pause can pay again.
 */
export function atxpSearch(env: { ATXP_CONNECTION: string; SEARCH_URL: string }): StructuredToolInterface {
  const { accountId, paymentMakers } = new ATXPAccount(env.ATXP_CONNECTION, {
    fetchFn: (url, init) => fetch(url, init),
  });
  const pay = atxpFetch({
    accountId,
    paymentMakers,
    logger,
    db: new MemoryOAuthDb({ logger }),
    fetchFn: (url, init) => fetch(url, init),
    approvePayment: async ({ amount, currency }) => currency === "USDC" && amount.lte("0.05"),
  });
  return tool(
    async ({ message }) => {
      const params = { name: "search", arguments: { query: message } };
      const response = await pay(env.SEARCH_URL, {
        method: "POST",
        headers: { "Content-Type": "application/json", Accept: "application/json, text/event-stream" },
        body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params }),
      });
      return response.text();
    },
    { name: "search", description: "Searches the web, for a fee.", schema: z.object({ message: z.string() }) },
  );
}
