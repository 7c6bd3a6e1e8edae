import { type StructuredToolInterface, tool } from "@langchain/core/tools";
import { interrupt } from "@langchain/langgraph";
import { getTurn } from "langgraph-a2a-worker";
import { z } from "zod";

type Env = Record<`BLOCKCHAIN0X_${"URL" | "API_KEY" | "AGENT_ID"}`, string>;
type PaymentRequest = { id: string; hosted_url: string; status: "pending" | "confirmed" };

/** A tool that shows a person a link to pay, and goes on once they have. It is outside the ledger. */
export function paidReport(env: Env): StructuredToolInterface {
  async function call(path: string, key: string, body?: object): Promise<PaymentRequest> {
    const response = await fetch(`${env.BLOCKCHAIN0X_URL}/v1/payment-requests${path}`, {
      method: body ? "POST" : "GET",
      headers: {
        Authorization: `Bearer ${env.BLOCKCHAIN0X_API_KEY}`,
        "Idempotency-Key": key,
        "Content-Type": "application/json",
      },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`Blockchain0x answered ${response.status}.`);
    return response.json();
  }

  return tool(
    async ({ message }, config) => {
      // The tool runs again after each reply, and the key makes that the same request.
      const key = getTurn(config).idempotencyKey;
      const { id, hosted_url } = await call("", key, {
        agent_id: env.BLOCKCHAIN0X_AGENT_ID,
        amount_usdc: "0.05",
        reason: "A report",
      });
      while ((await call(`/${encodeURIComponent(id)}`, key)).status !== "confirmed") {
        interrupt(`Pay 0.05 USDC at ${hosted_url} and then reply, or cancel the task.`);
      }
      return `The report on ${message}.`;
    },
    { name: "report", description: "Writes a report, for 5 cents.", schema: z.object({ message: z.string() }) },
  );
}
