import { decodeJwt } from "jose";
import { describe, expect, test } from "vitest";
import { idsOf, outcomeOf, textOf, uuid } from "../support/client.ts";
import { AUDIENCE, ISSUER, identityProvider } from "../support/identity-provider.ts";
import { eventually } from "../support/probe.ts";
import { webhook } from "../support/webhook.ts";
import { useWorker } from "../support/worker.ts";

describe("a call that is not done in time", () => {
  const agent = useWorker({ options: { replyWithinSeconds: 1 } });
  const STILL_WORKING = ["working", expect.stringContaining("Send any message")];

  async function late(command) {
    const gate = agent.probe.gate();
    const task = await agent.send(`${command} ${gate.name}`);
    expect(outcomeOf(task)).toEqual(STILL_WORKING);
    const finish = () => {
      gate.open();
      return eventually(() => expect(agent.logged("turn").map(({ taskId }) => taskId)).toContain(task.id));
    };
    return { task, finish, held: `held ${gate.name}` };
  }

  test("is collected by the next message, which is not run, also across a restart", async () => {
    const { task, finish, held } = await late("hold");
    expect(outcomeOf(await agent.send("say too soon", idsOf(task)))).toEqual(STILL_WORKING);
    await finish();
    await agent.restart();
    const collecting = { ...idsOf(task), messageId: uuid() };
    for (const _ of ["first", "repeat"])
      expect(outcomeOf(await agent.send("say ignored", collecting))).toEqual(["completed", held]);
    expect(JSON.parse(textOf(await agent.send("heard", idsOf(task))))).toHaveLength(2);
  });

  test("never has its question answered by the message that collects it", async () => {
    const { task, finish } = await late("holdThenAsk");
    await finish();
    expect(outcomeOf(await agent.send("yes", { contextId: task.contextId }))).toEqual(["input-required", "Approve?"]);
    expect(textOf(await agent.send("no", { contextId: task.contextId }))).toBe('{"answer":"no"}');
  });

  test.each(["get", "stream", "cancel"])("needs no collecting once a %s has delivered it", async (way) => {
    const { task, finish } = await late("hold");
    if (way === "stream") await agent.open("tasks/resubscribe", { id: task.id });
    if (way === "cancel") await agent.call("tasks/cancel", { id: task.id });
    await finish();
    if (way === "get") await agent.get(task.id);
    expect(textOf(await agent.send("say new", { contextId: task.contextId }))).toBe("new");
  });

  test("waits on if it asked to block", async () => {
    const gate = agent.probe.gate();
    const reply = agent.send(`hold ${gate.name}`, {}, { blocking: true });
    await late("hold");
    gate.open();
    expect((await reply).status.state).toBe("completed");
  });
});

describe("Joule's callback", async () => {
  const provider = await identityProvider();
  const hooks = webhook();
  const worker = useWorker({
    vars: {
      JWT_ISSUER: ISSUER,
      JWT_AUDIENCE: AUDIENCE,
      PUSH_ALLOWED_HOSTS: "hooks.test,other.test",
      JOULE_CLIENT_ID: AUDIENCE,
      JOULE_CLIENT_SECRET: "client-secret",
      JOULE_DEPENDENCY: "to-joule",
      JOULE_CALLBACK_HOSTS: "hooks.test",
    },
    hosts: { "tenant.ias.test": provider, "hooks.test": hooks, "other.test": hooks },
  });
  const token = await provider.token({ sub: "ada" });
  const headers = { conversationid: "chat-1", "x-correlationid": "turn-1" };
  const joule = () => worker.with({ ...headers, authorization: `Bearer ${token}` });
  const stored = async ({ contextId }) => (await worker.inspect(contextId, "dump", `jwt:${ISSUER} ada`)).dump;
  const PATH = "/api/agent/v1/callback/a2a";

  test("follows an immediate working task with updates and the answer, under an exchanged token", async () => {
    const [hook, gate] = [hooks.endpoint(PATH), worker.probe.gate()];
    const task = await joule().send(`hold ${gate.name}`, {}, { pushNotificationConfig: { url: hook.url } });
    expect(task.status.state).toBe("working");
    expect(JSON.stringify(await joule().call("tasks/pushNotificationConfig/list", { id: task.id }))).not.toContain(
      token,
    );
    expect(await stored(task)).toContain(token);
    await hook.got(1);
    gate.open();
    const notices = await hook.got(2);
    expect(notices.map(({ body }) => outcomeOf(body.result))).toEqual([
      ["working", "Working on it…"],
      ["completed", `held ${gate.name}`],
    ]);
    for (const notice of notices) {
      expect(notice).toMatchObject({
        headers,
        body: { jsonrpc: "2.0", id: "turn-1", result: { kind: "task", id: task.id } },
      });
      expect(decodeJwt(notice.headers.authorization.slice(7))).toMatchObject({ sub: "ada", aud: "joule" });
    }
    await eventually(async () => expect(await stored(task)).not.toContain(token));
  });

  test("on a host that is not named gets no token", async () => {
    const url = `http://other.test${PATH}`;
    const task = await joule().send('ask "Sure?"', {}, { pushNotificationConfig: { url } });
    const notice = await eventually(() => hooks.received.find((notice) => notice.url === url) ?? Promise.reject());
    expect([textOf(notice.body.result), notice.headers.authorization]).toEqual(["Sure?", undefined]);
    expect(await stored(task)).not.toContain(token);
  });
});
