import { expect, test } from "vitest";
import { bundle } from "../support/build.ts";
import { outcomeOf } from "../support/client.ts";
import { frankfurter } from "../support/frankfurter.ts";
import { calling, openAi, openAiError } from "../support/openai.ts";
import { startWorker } from "../support/worker.ts";

/** Each stand-in checks what its service checks, and then answers as OpenAI does. */

const model = openAi(() => calling("convert_currency", { amount: "300", from: "USD", to: ["EUR"] }));
const complete = async (request, body) =>
  model(
    new Request("http://model.test/chat/completions", {
      method: "POST",
      headers: { authorization: "Bearer test-key" },
      body: JSON.stringify(body ?? (await request.json())),
    }),
  );

const service = (address, headers) => (request) => {
  if (request.url !== address) return openAiError(404, "Resource not found");
  const wrong = Object.entries(headers).some(([name, value]) => request.headers.get(name) !== value);
  return wrong ? openAiError(401, "Unauthorized") : complete(request);
};

const open = (vars, hosts, rest) =>
  startWorker({
    script: "currency",
    vars: { RATES_URL: "http://rates.test", ...vars },
    hosts: { "rates.test": frankfurter(), ...hosts },
    ...rest,
  });

const CONVERTED = ["completed", expect.stringContaining("240.00 EUR")];

// The embedded model would ask about this.
const ask = async (agent) => outcomeOf(await agent.send("Do the usual."));

const GATEWAY = "https://gateway.test/v1/account/gateway/openai";
const AZURE = "https://azure.test/openai/deployments/luna/chat/completions?api-version=2024-10-21";

test.each([
  [
    "an authenticated AI Gateway",
    GATEWAY,
    "cf-aig-authorization: Bearer cf\n",
    { "cf-aig-authorization": "Bearer cf" },
  ],
  ["a gateway, with headers as JSON", GATEWAY, { "cf-aig-gateway-id": "default" }, { "cf-aig-gateway-id": "default" }],
  ["Azure OpenAI", "https://azure.test/openai/v1/", undefined, {}],
  ["Azure OpenAI, at the address that its portal shows", AZURE, undefined, { "api-key": "key" }],
])("reaches %s", async (_, OPENAI_BASE_URL, OPENAI_HEADERS, headers) => {
  const address = OPENAI_BASE_URL === AZURE ? AZURE : `${OPENAI_BASE_URL.replace(/\/$/, "")}/chat/completions`;
  const hosts = { [new URL(address).hostname]: service(address, { authorization: "Bearer key", ...headers }) };
  expect(await ask(await open({ OPENAI_API_KEY: "key", OPENAI_BASE_URL, OPENAI_HEADERS }, hosts))).toEqual(CONVERTED);
});

test("reaches SAP AI Core, and gets a new token when one expires", async () => {
  const key = {
    clientid: "sb-1!b2|aicore",
    clientsecret: "a$b=",
    url: "https://uaa.test",
    serviceurls: { AI_API_URL: "https://ai.test" },
  };
  let [issued, expires_in] = [0, 30];
  const address = "https://ai.test/v2/inference/deployments/d1/chat/completions?api-version=2024-10-21";
  const agent = await open(
    { AICORE_SERVICE_KEY: JSON.stringify(key, null, 2), AICORE_DEPLOYMENT_ID: "d1" },
    {
      async "uaa.test"(request) {
        const { client_id, client_secret, grant_type } = Object.fromEntries(new URLSearchParams(await request.text()));
        const given = [new URL(request.url).pathname, grant_type, client_id, client_secret];
        if (given.join() !== ["/oauth/token", "client_credentials", key.clientid, key.clientsecret].join())
          return Response.json({ error: "unauthorized", error_description: "Bad credentials" }, { status: 401 });
        return Response.json({ access_token: `t${++issued}`, token_type: "bearer", expires_in });
      },
      "ai.test": (request) =>
        service(address, { authorization: `Bearer t${issued}`, "ai-resource-group": "default" })(request),
    },
  );
  expect(await ask(agent)).toEqual(CONVERTED);
  const expired = issued;
  expires_in = 7199;
  expect([await ask(agent), await ask(agent), issued]).toEqual([CONVERTED, CONVERTED, expired + 1]);

  await agent.restart({ AICORE_SERVICE_KEY: JSON.stringify({ ...key, clientsecret: "wrong" }) });
  expect(await ask(agent)).toEqual(["failed", expect.stringContaining("AICORE_SERVICE_KEY")]);
});

test("runs on Workers AI through the binding, with no key", async () => {
  await bundle("workersAi", "test/fixtures/workers-ai.ts");
  const binding = service("https://workers-ai.test/@cf/zai-org/glm-4.7-flash", {});
  const agent = await open({}, { "workers-ai.test": binding }, { script: "workersAi" });
  expect(await ask(agent)).toEqual(CONVERTED);
  for (const [status, internalCode] of [
    [410, 5028],
    [403, 5035],
    [400, 5007],
  ]) {
    const refusing = await open(
      {},
      { "workers-ai.test": () => Response.json({ internalCode }, { status }) },
      { script: "workersAi" },
    );
    expect(await ask(refusing)).toEqual(["failed", expect.stringContaining("set AI_MODEL")]);
  }
});

test("a model that LangChain would send to the Responses API gets its reasoning effort over chat completions", async () => {
  const vars = { OPENAI_API_KEY: "key", OPENAI_MODEL: "gpt-5.6-luna", OPENAI_REASONING_EFFORT: "none" };
  const hosts = { "api.openai.com": service("https://api.openai.com/v1/chat/completions", {}) };
  expect(await ask(await open(vars, hosts))).toEqual(CONVERTED);
});

test.each([
  [{ OPENAI_API_KEY: "key", OPENAI_HEADERS: "Bearer cf" }, "OPENAI_HEADERS must be"],
  [{ AICORE_SERVICE_KEY: "{}" }, "AICORE_SERVICE_KEY must be"],
])("%j is named as the problem", async (vars, problem) => {
  expect(await ask(await open(vars))).toEqual(["failed", expect.stringContaining(problem)]);
});
