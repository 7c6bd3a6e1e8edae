import { decodeJwt } from "jose";
import { describe, expect, test } from "vitest";
import { outcomeOf, textOf } from "../support/client.ts";
import { AUDIENCE, ISSUER, identityProvider } from "../support/identity-provider.ts";
import { eventually } from "../support/probe.ts";
import { webhook } from "../support/webhook.ts";
import { useWorker } from "../support/worker.ts";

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
