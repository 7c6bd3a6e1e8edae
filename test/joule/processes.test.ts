import { decodeJwt } from "jose";
import { describe, expect, test } from "vitest";
import { idsOf, outcomeOf, textOf, uuid } from "../support/client.ts";
import { AUDIENCE, ISSUER, identityProvider } from "../support/identity-provider.ts";
import { eventually } from "../support/probe.ts";
import { person } from "../support/process.ts";
import { webhook } from "../support/webhook.ts";
import { useWorker } from "../support/worker.ts";

describe.concurrent("Joule's callback, behind the authenticate option,", async () => {
  const [provider, hooks] = [await identityProvider(), webhook()];
  const agent = useWorker({
    vars: {
      GRAPH: "process",
      PRESET: "header",
      PUSH_ALLOWED_HOSTS: "hooks.test,down.test",
      JOULE_CLIENT_ID: AUDIENCE,
      JOULE_CLIENT_SECRET: "client-secret",
      JOULE_DEPENDENCY: "to-joule",
      JOULE_CALLBACK_HOSTS: "hooks.test",
      JOULE_TOKEN_URL: `${ISSUER}/oauth2/token`,
    },
    hosts: { "tenant.ias.test": provider, "hooks.test": hooks, "down.test": () => new Response(null, { status: 503 }) },
  });

  async function joule(claims) {
    const token = await provider.token(claims);
    const hook = hooks.endpoint(`/${uuid()}/api/agent/v1/callback/a2a`);
    const user = person(agent, { authorization: `Bearer ${token}`, conversationid: "chat", "x-correlationid": "1" });
    const posted = async (count) => (await hook.got(count))[count - 1];
    return { ...user, token, posted, push: { pushNotificationConfig: { url: hook.url } } };
  }

  test("carries the outcome of an answer that brings no push config, under that answer's token and headers", async () => {
    const { start, caller, posted, push, dump, token } = await joule();
    const task = await start([{ ask: "Sure?" }], {}, push);
    expect(decodeJwt((await posted(1)).headers.authorization.slice(7))).toMatchObject({ sub: "ada", aud: "joule" });
    await eventually(async () => expect(await dump(task)).not.toContain(token));
    await caller.with({ "x-correlationid": "2" }).send("yes", idsOf(task));
    const { body, headers } = await posted(2);
    expect([body.id, outcomeOf(body.result), !!headers.authorization]).toEqual(["2", ["completed", '["yes"]'], true]);
  });

  test.each([{ sleep: 1 }, { wait: "b" }])(
    "says that it goes quiet before a long wait, and the callback of the next message, %j, brings the outcome too",
    async (next) => {
      const { start, owner, posted, push, dump } = await joule();
      const task = await start([{ wait: "a", message: "Waiting for Max." }], {}, push);
      expect(textOf((await posted(1)).body.result)).toMatch(/^Waiting for Max.\n\n.*Send me any message/);
      await owner.signal(task.id, "a", "approved");
      await posted(2);
      await eventually(async () => expect(await dump(task)).toContain(`"posted":true`));
      await start([next], { contextId: task.contextId }, push);
      expect(textOf((await posted(3)).body.result)).toContain('["approved"]');
    },
  );

  test("leaves an earlier outcome to be collected if the post that carries it fails", async () => {
    const { start, owner, caller, posted, push, dump, answer } = await joule();
    const { id, contextId } = await start([{ wait: "a" }], {}, push);
    await posted(1);
    await owner.signal(id, "a", "approved");
    await eventually(async () => expect(await dump({ contextId })).toContain(`"posted":true`));
    const unheard = { pushNotificationConfig: { url: "http://down.test/api/agent/v1/callback/a2a" } };
    const next = await start([], { contextId }, unheard);
    await answer(next.id);
    await eventually(() =>
      expect(
        agent
          .logged("delivery failed")
          .map(({ lane }) => lane)
          .join(),
      ).toContain(next.id),
    );
    expect(textOf(await caller.send("Hello?", { contextId }))).toContain('["approved"]');
  });

  test("keeps no token after it has collected a question, and carries the outcome under the answer's headers", async () => {
    const { start, owner, caller, posted, push, dump, token } = await joule();
    const task = await start([{ wait: "a" }, { ask: "Sure?" }], {}, push);
    await posted(1);
    await owner.signal(task.id, "a", 1);
    await posted(2);
    await caller.send("Any news?", idsOf(task), push);
    await eventually(async () => expect(await dump(task)).not.toContain(token));
    await caller.with({ "x-correlationid": "2" }).send("yes", idsOf(task));
    expect((await posted(4)).body).toMatchObject({ id: "2", result: { status: { state: "completed" } } });
  });

  test("goes quiet before its token expires, and the next message collects the outcome", async () => {
    const { start, caller, posted, push, answer } = await joule({ exp: Math.floor(Date.now() / 1000) + 5 });
    const task = await start([{ sleep: 6000 }], {}, push);
    expect(textOf((await posted(1)).body.result)).toContain("Send me any message");
    await answer(task.id);
    expect(outcomeOf(await caller.send("Hello?", { contextId: task.contextId }))).toEqual(["completed", '["woke"]']);
  });
});
