import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { BUILT } from "../support/build.ts";
import { run } from "../support/command.ts";
import { startApi } from "../support/langgraph.ts";
import { useWorker } from "../support/worker.ts";

/** What programs and deployments rely on. These lists only ever grow. */

const words = (text) => text.trim().split(/\s+/);

const ROUTES = [
  ...words(`/ /.well-known/agent-card.json /.well-known/agent.json /.well-known/jwks.json /.well-known/x402.json
    /health /llms.txt /extendedAgentCard /v1/card /tasks /tasks/t /tasks/t:subscribe /tasks/t/pushNotificationConfigs
    /tasks/t/pushNotificationConfigs/c /payments/balance /payments/ledger /.well-known/mcp.json
    /.well-known/oauth-protected-resource /.well-known/oauth-protected-resource/mcp`).map((path) => ["GET", path]),
  ...words(
    "/ /mcp /tasks/send /message:send /message:stream /tasks/t:cancel /tasks/t:subscribe /tasks/t/pushNotificationConfigs",
  ).map((path) => ["POST", path]),
  ...words(
    "/admin /admin/api/tasks /admin/api/usage /admin/api/callers/c/export /admin/api/callers/c/tasks/t /admin/api/callers/c/tasks/t/state",
  ).map((path) => ["GET", path]),
  ...words("retry cancel signals/s").map((action) => ["POST", `/admin/api/callers/c/tasks/t/${action}`]),
  ["DELETE", "/admin/api/callers/c"],
  ...words("/store /conversations/c /tasks/t/pushNotificationConfigs/c").map((path) => ["DELETE", path]),
];

const LANGGRAPH_ROUTES = {
  GET: `/info /assistants/agent /assistants/agent/graph /threads/t /threads/t/state /threads/t/state/c /threads/t/runs
    /threads/t/runs/r /threads/t/runs/r/join /threads/t/runs/r/stream`,
  POST: `/assistants/search /threads /threads/search /threads/t/state/checkpoint /threads/t/history /runs/stream /runs/wait
    /threads/t/runs /threads/t/runs/stream /threads/t/runs/wait /threads/t/runs/r/cancel`,
  PATCH: "/threads/t",
  DELETE: "/threads/t",
};

const METHODS =
  words(`SendMessage SendStreamingMessage GetTask ListTasks CancelTask SubscribeToTask GetExtendedAgentCard
  CreateTaskPushNotificationConfig GetTaskPushNotificationConfig ListTaskPushNotificationConfigs
  DeleteTaskPushNotificationConfig message/send message/stream tasks/get tasks/cancel tasks/resubscribe
  tasks/pushNotificationConfig/set tasks/pushNotificationConfig/get tasks/pushNotificationConfig/list
  tasks/pushNotificationConfig/delete agent/getAuthenticatedExtendedCard tasks/send tasks/sendSubscribe
  tasks/pushNotification/set tasks/pushNotification/get`);

const VARIABLES =
  words(`CONVERSATIONS ACCOUNTS RATE_LIMITER ALLOW_ANONYMOUS API_KEYS JWT_ISSUER JWT_AUDIENCE JWT_JWKS_URL
  JWT_SCOPES PUBLIC_URL PUSH_ALLOWED_HOSTS SIGNING_KEY JOULE_CLIENT_ID JOULE_CLIENT_SECRET JOULE_DEPENDENCY
  JOULE_CALLBACK_HOSTS JOULE_TOKEN_URL OPENAI_API_KEY OPENAI_BASE_URL OPENAI_MODEL OPENAI_REASONING_EFFORT RATES_URL
  JURISDICTION AI AI_MODEL OPENAI_HEADERS AICORE_SERVICE_KEY AICORE_DEPLOYMENT_ID AICORE_RESOURCE_GROUP
  ADMINS LOCAL_DEV X402_PRICE X402_PAY_TO
  X402_NETWORK X402_FACILITATOR_URL X402_RPC_URL X402_ASSET X402_ASSET_NAME X402_PREPAY X402_OWNER X402_WEBHOOK_URL`);

const COMMAND_LINE = words(
  "init dev chat joule --graph --key --token --context --json --out --destination --callback --version",
);

const agent = useWorker({ script: "currency" });

test("every export and option is still there, with a type that fits", async () => {
  expect(await run("node_modules/.bin/tsc", ["-p", "test/release"]).done).toEqual({ code: 0, stdout: "", stderr: "" });
});

test("every route and method is still served, without an error of the agent's own", async () => {
  const unserved = [];
  async function check(name, response, failure) {
    if (response.status >= 500 || failure.test(await response.text())) unserved.push(`${name} ${response.status}`);
  }
  for (const [method, path] of [...ROUTES, ["GET", "/control"]])
    await check(path, await agent.fetch(path, { method }), /Nothing is served here|"code":-32603/);
  // JSON-RPC answers with status 200 both when a method is unknown (-32601) and when it breaks (-32603).
  for (const method of [...METHODS, "control"]) await check(method, await agent.post(method, {}), /"code":-3260[13]/);
  expect(unserved).toEqual(["/control 404", "control 200"]);
});

test("every route of LangGraph's API is still served", async () => {
  const [{ a2a: api }, unserved] = [await startApi(), []];
  for (const [method, paths] of Object.entries({ ...LANGGRAPH_ROUTES, PUT: "/control" })) {
    for (const path of words(paths)) {
      const response = await api.fetch(`/langgraph${path}`, { method });
      if (response.status >= 500 || (await response.text()).includes("does not serve")) unserved.push(path);
    }
  }
  expect(unserved).toEqual(["/control"]);
});

test("every variable and binding is still read by the shipped Worker", () => {
  const bundle = readFileSync(`${BUILT}/currency/worker.js`, "utf8");
  expect(VARIABLES.filter((name) => !new RegExp(`"${name}"|\\.${name}\\b`).test(bundle))).toEqual([]);
});

test("every command and flag is still offered", async () => {
  const { stdout } = await run(process.execPath, ["dist/cli.js", "--help"]).done;
  expect(words(stdout)).toEqual(expect.arrayContaining(COMMAND_LINE));
});
