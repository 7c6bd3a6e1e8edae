import { expect, test } from "vitest";
import { fetchCard } from "../../src/client/connect.ts";

const card = (name) =>
  Response.json({
    name,
    supportedInterfaces: [{ url: "https://agents.test/", protocolBinding: "JSONRPC", protocolVersion: "1.0" }],
  });

const find = (path, elsewhere) =>
  fetchCard(`https://agents.test${path}`, async ({ url }) => {
    const { pathname } = new URL(url);
    if (pathname === "/cards/x") return card("X");
    return pathname === "/.well-known/agent-card.json" ? card("Root") : new Response(null, { status: elsewhere });
  });

test.each([404, 403])("a card at a path of its own is found where other paths answer %i", async (status) => {
  expect((await find("/cards/x", status)).name).toBe("X");
});

test("the root's card stands in for a missing one, but not for one that is down", async () => {
  expect((await find("/rpc", 404)).name).toBe("Root");
  await expect(find("/rpc", 503)).rejects.toThrow("answered 503");
});
