import { expect, onTestFinished, test } from "vitest";
import { startChain } from "../support/chain.ts";
import { run } from "../support/command.ts";
import { openShop, PRICE } from "../support/shop.ts";
import { python } from "./install.ts";

test.each([
  ["a task", {}, "say paid", "paid", PRICE],
  [
    "a tool in the middle of a task",
    { GRAPH: "reports", PRICES: "tool", X402_PRICE: undefined },
    "sales",
    "report on sales",
    50_000n,
  ],
])("x402's MCP client pays for %s", async (_, vars, message, answer, price) => {
  const chain = await startChain();
  onTestFinished(chain.stop);
  const [shop, payer] = [await openShop(chain, { vars }), await chain.wallet(price)];
  const args = ["test/clients/python/pay_over_mcp.py", `${shop.url}/mcp`, payer.key, chain.network, message];
  const { code, stdout, stderr } = await run(python("x402"), args).done;
  expect(code, stderr).toBe(0);
  expect([JSON.parse(stdout), await shop.takings()]).toEqual([[expect.stringContaining(answer), true, true], price]);
});
