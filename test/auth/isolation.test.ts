import { describe, expect, test } from "vitest";
import { idsOf, message, messageV1, textOf, uuid } from "../support/client.ts";
import { AUDIENCE, ISSUER, identityProvider } from "../support/identity-provider.ts";
import { useWorker } from "../support/worker.ts";

const provider = await identityProvider();
const worker = useWorker({
  vars: {
    ALLOW_ANONYMOUS: undefined,
    API_KEYS: "ada:key-1, eve:key-2\nada : key-3",
    JWT_ISSUER: ISSUER,
    JWT_AUDIENCE: AUDIENCE,
    PUSH_ALLOWED_HOSTS: "hooks.test",
  },
  options: { extendedCard: { description: "More." } },
  hosts: { "tenant.ias.test": provider },
});
const withKey = (key) => worker.with({ "x-api-key": key });

const url = "http://hooks.test/";
const rpc = (method, params) => [method, (client, task) => client.post(method, params(task))];
const rest = (method, path, body) => [
  `${method} ${path}`,
  (client, task) => client.fetch(path.replace("ID", task.id), { method, body: body && JSON.stringify(body(task)) }),
];
const byId = ({ id }) => ({ id });
const byAlias = ({ alias }) => ({ id: alias });
const answer = (task) => ({ message: message("yes", idsOf(task)) });
const answerV1 = (task) => ({ message: messageV1("yes", idsOf(task)) });
const config = ({ id }) => ({ taskId: id, id: "c" });
const config03 = ({ id }) => ({ id, pushNotificationConfigId: "c" });

const ON_A_TASK = [
  rpc("message/send", answer),
  rpc("message/stream", answer),
  rpc("tasks/get", byId),
  rpc("tasks/cancel", byId),
  rpc("tasks/resubscribe", byId),
  rpc("tasks/pushNotificationConfig/set", ({ id }) => ({ taskId: id, pushNotificationConfig: { url } })),
  rpc("tasks/pushNotificationConfig/get", config03),
  rpc("tasks/pushNotificationConfig/list", byId),
  rpc("tasks/pushNotificationConfig/delete", config03),
  rpc("tasks/get", byAlias),
  rpc("tasks/cancel", byAlias),
  rpc("tasks/pushNotification/set", ({ alias }) => ({ id: alias, pushNotificationConfig: { url } })),
  rpc("tasks/pushNotification/get", byAlias),
  rpc("SendMessage", answerV1),
  rpc("SendStreamingMessage", answerV1),
  rpc("GetTask", byId),
  rpc("CancelTask", byId),
  rpc("SubscribeToTask", byId),
  rpc("CreateTaskPushNotificationConfig", ({ id }) => ({ taskId: id, url })),
  rpc("GetTaskPushNotificationConfig", config),
  rpc("ListTaskPushNotificationConfigs", config),
  rpc("DeleteTaskPushNotificationConfig", config),
  rest("POST", "/message:send", answerV1),
  rest("POST", "/message:stream", answerV1),
  rest("GET", "/tasks/ID"),
  rest("POST", "/tasks/ID:cancel"),
  rest("GET", "/tasks/ID:subscribe"),
  rest("POST", "/tasks/ID/pushNotificationConfigs", () => ({ url })),
  rest("GET", "/tasks/ID/pushNotificationConfigs"),
  rest("GET", "/tasks/ID/pushNotificationConfigs/c"),
  rest("DELETE", "/tasks/ID/pushNotificationConfigs/c"),
];

const oldSend = ({ alias, contextId }) => ({
  id: alias,
  sessionId: contextId,
  message: { role: "user", parts: [{ type: "text", text: "heard" }] },
});

/** Another caller may do these too, but in a world of its own. */
const ON_A_CALLER = [
  rpc("ListTasks", () => ({})),
  rpc("ListTasks", ({ contextId }) => ({ contextId })),
  rpc("message/send", ({ contextId }) => ({ message: message("heard", { contextId }) })),
  rpc("tasks/send", oldSend),
  rpc("tasks/sendSubscribe", oldSend),
  rpc("GetExtendedAgentCard", () => ({})),
  rpc("agent/getAuthenticatedExtendedCard", () => ({})),
  rest("GET", "/tasks"),
  rest("GET", "/extendedAgentCard"),
  rest("GET", "/v1/card"),
  [
    "DELETE /conversations",
    (client, { contextId }) => client.fetch(`/conversations/${contextId}`, { method: "DELETE" }),
  ],
];

/** A paused task of the owner's, known by both kinds of id, with a push config. */
async function ownersTask() {
  const [owner, alias] = [withKey("key-1"), uuid()];
  const { sessionId } = await owner.call("tasks/send", {
    id: alias,
    message: { role: "user", parts: [{ type: "text", text: 'ask "Secret?"' }] },
  });
  const { id } = (await owner.call("ListTasks", { contextId: sessionId })).tasks[0];
  await owner.call("CreateTaskPushNotificationConfig", { taskId: id, id: "c", url });
  return { id, alias, contextId: sessionId };
}

/** The status and the first chunk, which for a stream is its first event. */
async function opening(response) {
  for await (const chunk of response.body ?? []) return [response.status, Buffer.from(chunk).toString()];
  return [response.status, ""];
}

describe.each([
  ["a task", ON_A_TASK, (reply) => expect(reply).toContain("TASK_NOT_FOUND")],
  ["a caller", ON_A_CALLER, (reply) => expect(reply).not.toMatch(/"error"|Secret/)],
])("an operation on %s:", (_, operations, expectForStrangers) => {
  test.each(operations)("%s is for its owner alone", async (_, attempt) => {
    const task = await ownersTask();
    for (const nobody of [worker, withKey("wrong"), worker.with({ authorization: "Bearer wrong" })]) {
      const response = await attempt(nobody, task);
      expect([response.status, response.headers.get("www-authenticate")]).toEqual([
        401,
        expect.stringMatching(/^Bearer /),
      ]);
    }
    // The token's subject is the key's name, and still they are two callers.
    for (const stranger of [
      withKey("key-2"),
      worker.with({ authorization: `Bearer ${await provider.token({ sub: "ada" })}` }),
    ]) {
      expectForStrangers((await opening(await attempt(stranger, task)))[1]);
    }
    expect(textOf(await withKey("key-1").get(task.id))).toBe("Secret?");
    const [status, reply] = await opening(await attempt(worker.with({ authorization: "bearer key-3" }), task));
    expect([status < 300, reply.includes('"error"')]).toEqual([true, false]);
  });
});

test("one message sent by two callers is two messages", async () => {
  const fields = { messageId: uuid() };
  const [first, second] = await Promise.all(["key-1", "key-2"].map((key) => withKey(key).send("hello", fields)));
  expect(first.contextId).not.toBe(second.contextId);
});

test("a refreshed token is the same caller, and no credential is stored or logged", async () => {
  const tokens = [await provider.token({ sub: "bob" }), await provider.token({ sub: "bob" })];
  const [before, after] = tokens.map((token) => worker.with({ authorization: `Bearer ${token}` }));
  const task = await before.send("turn");
  expect(JSON.parse(textOf(await after.get(task.id))).caller).toEqual({ id: `jwt:${ISSUER} bob`, name: "bob" });
  const { dump } = await worker.inspect(task.contextId, "dump", `jwt:${ISSUER} bob`);
  expect(dump).toContain(task.id);
  for (const secret of [tokens[0].split(".")[2], "key-1"])
    expect(dump + worker.runtime.logs.join()).not.toContain(secret);
});
