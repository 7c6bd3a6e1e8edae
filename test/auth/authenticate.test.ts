import { generateKeyPair, UnsecuredJWT } from "jose";
import { describe, expect, test } from "vitest";
import { message } from "../support/client.ts";
import { AUDIENCE, ISSUER, identityProvider } from "../support/identity-provider.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const provider = await identityProvider();
const hosts = { "tenant.ias.test": provider };
const JWT = { ALLOW_ANONYMOUS: undefined, JWT_ISSUER: `${ISSUER}/`, JWT_AUDIENCE: AUDIENCE };
const hello = (client, headers) => client.post("message/send", { message: message("hi") }, { headers });
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const CARD = "/.well-known/agent-card.json";

test.each([undefined, "false", false, " FALSE ", "0", ""])(
  "with ALLOW_ANONYMOUS=%j the agent is closed, and says how to open it",
  async (value) => {
    const agent = await startWorker({ vars: { ALLOW_ANONYMOUS: value } });
    const response = await hello(agent);
    expect([response.status, (await response.json()).error.message]).toEqual([
      503,
      expect.stringMatching(/API_KEYS.*JWT_ISSUER.*ALLOW_ANONYMOUS/),
    ]);
    for (const path of [CARD, "/health"]) expect((await agent.fetch(path)).status).toBe(200);
  },
);

test.each([
  [{ ALLOW_ANONYMOUS: "maybe" }, "ALLOW_ANONYMOUS must be"],
  [{ API_KEYS: "a:1,secret-without-a-name" }, "Entry 2"],
  [{ API_KEYS: "a:secret,b:secret" }, "two names"],
  [{ JWT_ISSUER: ISSUER }, "JWT_AUDIENCE is not set"],
  [{ JWT_AUDIENCE: "a" }, "JWT_ISSUER is not set"],
  [{ ...JWT, JWT_ISSUER: "http://tenant.ias.test" }, "JWT_ISSUER must be an https URL"],
  [{ ...JWT, JWT_JWKS_URL: "http://localhost/keys" }, "JWT_JWKS_URL must be an https URL"],
  [{ PUSH_ALLOWED_HOSTS: "*.example.com" }, "PUSH_ALLOWED_HOSTS"],
  [{ SIGNING_KEY: "secret" }, "SIGNING_KEY"],
  [{ ...JWT, JOULE_CLIENT_ID: "a" }, "JOULE_CLIENT_SECRET is not set"],
])("the settings %j are refused by name, without their secrets", async (vars, cause) => {
  const response = await hello(await startWorker({ vars }));
  const { message } = (await response.json()).error;
  expect([response.status, message, /secret/.test(message)]).toEqual([503, expect.stringContaining(cause), false]);
});

describe("a JWT", () => {
  const agent = useWorker({ vars: { ...JWT, JWT_SCOPES: "read write" }, hosts });
  const scope = "write other read";

  test.each([
    [{ scope }, 200],
    [{ ias_apis: ["read", "write"], aud: ["other", AUDIENCE] }, 200],
    [{ scope: "read" }, 403],
    [{ scope, iss: "https://other.test" }, 401],
    [{ scope, aud: "other" }, 401],
    [{ scope, exp: 1 }, 401],
    [{ scope, exp: undefined }, 401],
    [{ scope, sub: undefined }, 401],
  ])("with %j gets %i", async (claims, status) => {
    const response = await hello(agent, bearer(await provider.token(claims)));
    expect([response.status, response.headers.has("www-authenticate")]).toEqual([status, status !== 200]);
  });

  test("is refused with another key, a shared-secret algorithm or no signature", async () => {
    const forged = [
      await provider.token({ scope }, (await generateKeyPair("RS256")).privateKey),
      await provider.token({ scope }, new Uint8Array(32), "HS256"),
      new UnsecuredJWT({ scope, iss: ISSUER, aud: AUDIENCE, sub: "ada" }).setExpirationTime("1h").encode(),
    ];
    for (const token of forged) expect((await hello(agent, bearer(token))).status).toBe(401);
  });

  test("gets 503 while its provider is down, and the keys are fetched once when it is back", async () => {
    const fresh = await startWorker({ vars: JWT, hosts });
    const headers = bearer(await provider.token());
    provider.down = true;
    expect((await hello(fresh, headers)).status).toBe(503);
    Object.assign(provider, { down: false, requests: [] });
    for (const _ of [1, 2, 3]) expect((await hello(fresh, headers)).status).toBe(200);
    expect(provider.requests).toEqual(["/.well-known/openid-configuration", "/oauth2/certs"]);
  });

  test("is on the card, for 0.3 and 1.0 readers", async () => {
    const card = await (await agent.fetch(CARD)).json();
    const openIdConnectUrl = `${ISSUER}/.well-known/openid-configuration`;
    expect(card.securitySchemes.oidc).toEqual({
      type: "openIdConnect",
      openIdConnectUrl,
      openIdConnectSecurityScheme: { openIdConnectUrl },
    });
    expect(card.security).toEqual([{ bearer: [] }, { oidc: ["read", "write"] }]);
    expect(card.securityRequirements[1]).toEqual({ schemes: { oidc: { list: ["read", "write"] } } });
  });
});

test("the authenticate option names callers, and refuses those that it does not know", async () => {
  const agent = await startWorker({ vars: { ALLOW_ANONYMOUS: undefined, PRESET: "header" } });
  expect([(await hello(agent, { "x-user": "ada" })).status, (await hello(agent)).status]).toEqual([200, 401]);
});

test("beside keys, anonymous callers get in but cannot list across contexts, and a wrong key is still wrong", async () => {
  const agent = await startWorker({ vars: { API_KEYS: "ada:key" } });
  expect([(await hello(agent)).status, (await hello(agent, { "x-api-key": "typo" })).status]).toEqual([200, 401]);
  expect((await agent.rpc("ListTasks")).error.message).toContain("contextId");
  expect((await (await agent.fetch(CARD)).json()).security).toEqual([{ apiKey: [] }, { bearer: [] }, {}]);
});

test("each caller has its own rate limit", async () => {
  const ratelimits = { RATE_LIMITER: { namespace_id: "1", simple: { limit: 2, period: 60 } } };
  const agent = await startWorker({ vars: { API_KEYS: "ada:a,eve:e" }, ratelimits });
  // Five, in case a period ends among them.
  const responses = await Promise.all([1, 2, 3, 4, 5].map(() => hello(agent, bearer("a"))));
  expect(responses.find(({ status }) => status === 429).headers.get("retry-after")).toBe("60");
  expect((await hello(agent, bearer("e"))).status).toBe(200);
});

test("cross-origin calls are off, except from the origins that an option names", async () => {
  const agent = await startWorker({ options: { allowedOrigins: ["https://app.example/"] } });
  const from = async (origin) => {
    const responses = [
      await agent.fetch("/", { method: "OPTIONS", headers: { origin } }),
      await hello(agent, { origin }),
    ];
    return responses.flatMap(({ status, headers }) => [status, headers.get("access-control-allow-origin")]);
  };
  expect(await from("https://app.example")).toEqual([204, "https://app.example", 200, "https://app.example"]);
  expect(await from("https://evil.example")).toEqual([403, null, 403, null]);
  expect((await hello(agent, { origin: agent.url })).status).toBe(200);
});
