import { generateKeyPairSync } from "node:crypto";
import { verifyAgentCardSignature } from "@a2a-js/sdk";
import { expect, test } from "vitest";
import { Client, textOf } from "../support/client.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const CARD = "/.well-known/agent-card.json";
const agent = useWorker();
const cardOf = async (client, path = CARD) => (await client.fetch(path)).json();

test("is the same at both paths, for 0.3 and 1.0 readers", async () => {
  const card = await cardOf(agent);
  expect(await cardOf(agent, "/.well-known/agent.json")).toEqual(card);
  expect(card).toMatchObject({
    name: "Fixture",
    url: agent.url,
    protocolVersion: "0.3.0",
    preferredTransport: "JSONRPC",
    capabilities: { streaming: true, pushNotifications: true, extendedAgentCard: false },
    defaultInputModes: ["text/plain", "application/json"],
    skills: [{ id: "obey", tags: ["obey"] }],
  });
  expect(card.supportedInterfaces).toEqual([
    { url: agent.url, protocolBinding: "JSONRPC", protocolVersion: "1.0" },
    { url: agent.url, protocolBinding: "HTTP+JSON", protocolVersion: "1.0" },
    { url: agent.url, protocolBinding: "JSONRPC", protocolVersion: "0.3" },
  ]);
});

test("can be cached, and read from any origin", async () => {
  const { headers } = await agent.fetch(CARD, { headers: { origin: "https://studio.example" } });
  expect([headers.get("access-control-allow-origin"), headers.get("cache-control")]).toEqual([
    "*",
    "public, max-age=300",
  ]);
  expect((await agent.fetch(CARD, { headers: { "if-none-match": headers.get("etag") } })).status).toBe(304);
  expect((await agent.fetch(CARD, { headers: { "if-none-match": '"other"' } })).status).toBe(200);
  const preflight = await agent.fetch(CARD, {
    method: "OPTIONS",
    headers: { origin: "https://studio.example", "access-control-request-headers": "a2a-version" },
  });
  expect([preflight.status, preflight.headers.get("access-control-allow-headers")]).toEqual([204, "a2a-version"]);
});

test("is right under a mount prefix, where the user's own routes still work", async () => {
  const mounted = await startWorker({ vars: { PREFIX: "/agents/one" } });
  const client = new Client(`${mounted.url}/agents/one`);
  const { url } = await cardOf(client);
  expect(url).toBe(client.url);
  const task = await client.send("say with a slash");
  expect(textOf(task)).toBe("with a slash");
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tasks/get", params: { id: task.id } });
  expect((await (await fetch(url, { method: "POST", body })).json()).result.id).toBe(task.id);
  expect((await client.fetch(`/tasks/${task.id}`)).status).toBe(200);
  expect(await (await client.fetch("/added", { method: "POST" })).text()).toBe("added later");
});

test("takes its URL from PUBLIC_URL, and names the variable if that is no URL", async () => {
  const proxied = await startWorker({ vars: { PUBLIC_URL: ' "https://agents.example/fx/" ' } });
  expect((await cardOf(proxied)).url).toBe("https://agents.example/fx");
  await proxied.restart({ PUBLIC_URL: "agents.example" });
  expect((await cardOf(proxied)).error.message).toMatch(/^PUBLIC_URL must be/);
});

test.each([
  [
    "a P-256 PEM",
    () => generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ format: "pem", type: "pkcs8" }),
  ],
  ["an Ed25519 JWK", () => JSON.stringify(generateKeyPairSync("ed25519").privateKey.export({ format: "jwk" }))],
  [
    "an RSA PEM on one line",
    () =>
      generateKeyPairSync("rsa", { modulusLength: 2048 })
        .privateKey.export({ format: "pem", type: "pkcs1" })
        .replaceAll("\n", "\\n"),
  ],
])("is signed with %s, whose public half is published", async (_, key) => {
  const signing = await startWorker({ vars: { SIGNING_KEY: key() } });
  const { keys } = await cardOf(signing, "/.well-known/jwks.json");
  expect(keys[0]).not.toHaveProperty("d");
  const verify = verifyAgentCardSignature(async (kid) => keys.find((key) => key.kid === kid));
  const card = await cardOf(signing);
  await verify(card);
  await expect(verify({ ...card, name: "Impostor" })).rejects.toThrow();
});

test("has an extended form for authenticated callers only", async () => {
  expect((await agent.rpc("GetExtendedAgentCard")).error.code).toBe(-32004);
  expect((await agent.rpc("agent/getAuthenticatedExtendedCard")).error.code).toBe(-32007);
  const extended = await startWorker({
    vars: { PRESET: "header" },
    options: { extendedCard: { description: "More." } },
  });
  expect(await cardOf(extended)).toMatchObject({
    capabilities: { extendedAgentCard: true },
    description: "Does what it is told.",
  });
  expect((await extended.post("GetExtendedAgentCard")).status).toBe(401);
  expect(await extended.with({ "x-user": "ada" }).call("GetExtendedAgentCard")).toMatchObject({
    name: "Fixture",
    description: "More.",
  });
});
