import { createHash, generateKeyPairSync } from "node:crypto";
import { createRemoteJWKSet, jwtVerify } from "jose";
import { expect, test } from "vitest";
import { webhookProblem } from "../../../src/protocol/webhook-url.ts";
import { idsOf, message, messageV1, textOf } from "../../support/client.ts";
import { eventually } from "../../support/probe.ts";
import { webhook } from "../../support/webhook.ts";
import { useWorker } from "../../support/worker.ts";

const hooks = webhook();
const SIGNING_KEY = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({
  format: "pem",
  type: "pkcs8",
});
const agent = useWorker({
  vars: { PUSH_ALLOWED_HOSTS: "other.test, HOOKS.test", SIGNING_KEY },
  hosts: { "hooks.test": hooks },
});
const states = (notices) => notices.map(({ body }) => (body.task ?? body).status.state);

test("an inline 0.3 config gets each state in order, with its token and credentials, which are then deleted", async () => {
  const hook = hooks.endpoint();
  const authentication = { schemes: ["Basic"], credentials: "c2VjcmV0" };
  const asked = await agent.send(
    'ask "Sure?"',
    {},
    { pushNotificationConfig: { url: hook.url, token: "t0", authentication } },
  );
  await agent.send("yes", idsOf(asked));
  const notices = await hook.got(4);
  expect(states(notices)).toEqual(["working", "input-required", "working", "completed"]);
  expect(notices[3]).toMatchObject({
    headers: { authorization: "Basic c2VjcmV0", "x-a2a-notification-token": "t0" },
    body: { kind: "task", id: asked.id, artifacts: [{ parts: [{ text: '{"answer":"yes"}' }] }] },
  });
  await eventually(async () => expect((await agent.inspect(asked.contextId, "dump")).dump).not.toContain("c2VjcmV0"));
});

test("each config gets the dialect that registered it, signed so that the JWKS verifies it", async () => {
  const [old, current] = [hooks.endpoint(), hooks.endpoint()];
  const { task } = await agent.call("SendMessage", { message: messageV1('ask "Sure?"') });
  await agent.call("tasks/pushNotificationConfig/set", { taskId: task.id, pushNotificationConfig: { url: old.url } });
  await agent.call("CreateTaskPushNotificationConfig", { taskId: task.id, url: current.url });
  await agent.call("CancelTask", { id: task.id });
  const [[first], [second]] = [await old.got(1), await current.got(1)];
  expect(states([first, second])).toEqual(["canceled", "TASK_STATE_CANCELED"]);
  const keys = createRemoteJWKSet(new URL(`${agent.url}/.well-known/jwks.json`));
  const { payload } = await jwtVerify(second.headers["x-a2a-notification-signature"], keys, {
    issuer: agent.url,
    audience: current.url,
  });
  expect(payload.request_body_sha256).toBe(createHash("sha256").update(second.text).digest("hex"));
});

test("a failed notice is sent again as it was, before the next", async () => {
  const hook = hooks.endpoint();
  hooks.statuses.push(503, 500);
  await agent.send("say hi", {}, { pushNotificationConfig: { url: hook.url } });
  const notices = await hook.got(4);
  expect(states(notices)).toEqual(["working", "working", "working", "completed"]);
  expect(new Set(notices.slice(0, 3).map(({ text, headers }) => text + headers["x-a2a-notification-id"])).size).toBe(1);
});

test("a redirect is not followed", async () => {
  const hook = hooks.endpoint();
  hooks.statuses.push(307);
  await agent.send("say hi", {}, { pushNotificationConfig: { url: hook.url } });
  expect(states(await hook.got(2))).toEqual(["working", "completed"]);
  expect(hooks.received.filter(({ url }) => url.includes("elsewhere"))).toEqual([]);
});

test("configs can be read, listed and deleted, and never show their credentials", async () => {
  const [kept, dropped] = [hooks.endpoint(), hooks.endpoint()];
  const { id, contextId } = await agent.send('ask "Sure?"');
  const push = (verb, params) => agent.call(`tasks/pushNotificationConfig/${verb}`, params);
  const config = { id: "a", url: kept.url, authentication: { schemes: ["Bearer"] } };
  await push("set", {
    taskId: id,
    pushNotificationConfig: { ...config, authentication: { schemes: ["Bearer"], credentials: "s3" } },
  });
  await push("set", { taskId: id, pushNotificationConfig: { id: "b", url: dropped.url } });
  expect(await push("get", { id, pushNotificationConfigId: "a" })).toEqual({
    taskId: id,
    pushNotificationConfig: config,
  });
  for (const _ of [1, 2]) expect(await push("delete", { id, pushNotificationConfigId: "b" })).toBeNull();
  expect(await push("list", { id })).toEqual([{ taskId: id, pushNotificationConfig: config }]);
  expect((await agent.rpc("GetTaskPushNotificationConfig", { taskId: id, id: "b" })).error.code).toBe(-32001);
  await agent.send("yes", { contextId });
  await kept.got(2);
  expect(dropped.all()).toEqual([]);
});

test("a config that comes just after the task has ended still hears of it", async () => {
  const hook = hooks.endpoint();
  await agent.call("CreateTaskPushNotificationConfig", { taskId: (await agent.send("say hi")).id, url: hook.url });
  expect(textOf((await hook.got(1))[0].body.task)).toBe("hi");
});

test.each([
  [{ url: "https://example.com/" }, "PUSH_ALLOWED_HOSTS"],
  [{ url: "http://hooks.test/", token: "a\r\nX-Evil: 1" }, "token"],
])("the config %j is refused before anything runs", async (pushNotificationConfig, cause) => {
  const { error } = await agent.rpc("message/send", {
    message: message("hold never"),
    configuration: { pushNotificationConfig },
  });
  expect([error.code, error.message, agent.probe.count("never")]).toEqual([-32602, expect.stringContaining(cause), 0]);
});

test("by default only public https names are allowed", () => {
  const hosts = [
    "localhost",
    "a.localhost.",
    "127.0.0.1",
    "2130706433",
    "0x7f.1",
    "[::1]",
    "[::ffff:10.0.0.1]",
    "169.254.169.254",
    "db",
    "db.internal",
    "u:p@example.com",
  ];
  const refused = [
    ...hosts.map((host) => `https://${host}/`),
    "http://example.com/",
    "ftp://example.com/",
    "example.com",
  ];
  expect(refused.filter((url) => !webhookProblem(url, undefined))).toEqual([]);
  expect(webhookProblem("https://hooks.example.com:8443/a?b", undefined)).toBeUndefined();
  expect(webhookProblem("http://127.0.0.1:9/", ["127.0.0.1"])).toBeUndefined();
  expect(webhookProblem("https://example.com.evil.test/", ["example.com"])).toBeDefined();
});
