import { describe, expect, test } from "vitest";
import { idsOf, outcomeOf, textOf } from "../support/client.ts";
import { calling, contentOf, openAi, script, toolCall } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { stockAgent } from "../support/stock-agent.ts";
import { startWorker, useWorker, via } from "../support/worker.ts";

const remote = useWorker({ vars: { PUBLIC_URL: "https://remote.test" } });
const model = openAi();
const relay = (options = {}, hosts = { "remote.test": via(remote) }, more = {}) =>
  startWorker({
    ...more,
    vars: { GRAPH: "relay", REMOTES: [{ url: "https://remote.test", ...options }], ...more.vars },
    hosts,
  });
const inner = (text) => /<untrusted>\n(.*)\n<\/untrusted>$/s.exec(text)?.[1];
const heardFrom = async (front, ...args) => inner(textOf(await front.send(...args)));

test("relays questions across kill -9 of the front agent, with the remote's first step run once", async () => {
  const steps = await startWorker({ vars: { GRAPH: "steps", PUBLIC_URL: "https://remote.test" } });
  const host = via(steps);
  const front = await relay({}, { "remote.test": host });

  const gate = steps.probe.gate("ask one");
  const { id, contextId } = await front.submit("ask");
  await gate.reached();
  await front.restart();
  gate.open();
  expect(outcomeOf(await front.settled(id))).toEqual(["input-required", "Fixture asks: First?"]);

  await front.restart();
  const answering = steps.probe.gate("ask two");
  await front.submit("x", { contextId });
  await answering.reached();
  await front.restart();
  answering.open();
  expect(outcomeOf(await front.settled(id))).toEqual(["input-required", "Fixture asks: Second?"]);

  expect(await heardFrom(front, "y", { contextId })).toBe('["ask","x","y"]\n1\n2');
  expect(steps.probe.count("ask one")).toBe(1);
  const sent = host.requests.flatMap(({ body }) => body?.params.message?.messageId ?? []);
  expect(new Set(sent).size).toBe(3);
});

test("keeps one remote context for each conversation, across a restart", async () => {
  const front = await relay();
  const { contextId } = await front.send("one");
  await front.restart();
  expect([await heardFrom(front, "heard", { contextId }), await heardFrom(front, "heard")]).toEqual([
    '["one","heard"]',
    '["heard"]',
  ]);
});

test.each([
  ["1.0", true],
  ["1.0", false],
  ["0.3", true],
  ["0.3", false],
])("holds a conversation with the SDK's own server in %s (streaming: %s)", async (version, streaming) => {
  const stock = stockAgent({ version, streaming });
  const front = await relay({}, { "remote.test": stock });
  const asked = await front.send("a table");
  expect([textOf(asked), textOf(await front.send("Monday", idsOf(asked)))]).toEqual([
    "Table Booker asks: Which day?",
    "Table Booker asks: How many?",
  ]);
  expect(await heardFrom(front, "4", idsOf(asked))).toBe("Booked: a table, Monday, 4");
});

describe.each(["delegatingAgent", "delegatingLoop"])("in the %s graph", (GRAPH) => {
  const REMOTES = [{ url: "https://remote.test" }, { url: "https://stock.test" }];
  const front = useWorker({
    vars: { GRAPH, REMOTES },
    hosts: { "remote.test": via(remote), "stock.test": stockAgent(), "model.test": model },
  });
  const results = () =>
    model.requests
      .at(-1)
      .messages.filter(({ role }) => role === "tool")
      .map(contentOf);

  test("parallel calls, two of them to one agent, each get their own answers", async () => {
    const ask = (name, message) => toolCall(name, { message });
    script(
      model,
      { tool_calls: [ask("table_booker", "a table"), ask("fixture", 'ask "Left?"'), ask("fixture", 'ask "Right?"')] },
      { content: "All done." },
    );
    const answers = { "Which day?": "Monday", "How many?": "4", "Left?": "l", "Right?": "r" };
    let task = await front.send("go");
    for (const _ of Object.keys(answers)) task = await front.send(answers[textOf(task).split(": ")[1]], idsOf(task));
    expect(outcomeOf(task)).toEqual(["completed", "All done."]);
    expect(results().map(inner)).toEqual(["Booked: a table, Monday, 4", '{"answer":"l"}', '{"answer":"r"}']);
    expect(model.requests[0].tools[0].function.description).toContain("Does what it is told. Its skills: Obey: Obeys.");
  });

  test("a failure and a refusal are errors that name the agent, and data is kept from the model", async () => {
    const respond = (outcome) => toolCall("fixture", { message: `respond ${JSON.stringify(outcome)}` });
    const calls = [
      { status: "error", message: "42" },
      { status: "rejected", message: "No." },
      { status: "completed", message: "Here.", data: { secret: 7 } },
    ];
    script(model, { tool_calls: calls.map(respond) }, { content: "Over." });
    const { contextId } = await front.send("go");
    expect(results()).toEqual([
      expect.stringMatching(/^Error: the agent "Fixture" ended its task as failed/),
      expect.stringMatching(/^Error: the agent "Fixture" ended its task as rejected/),
      expect.not.stringContaining("secret"),
    ]);
    expect((await front.inspect(contextId, "dump")).dump).toMatch(/\\"artifact\\":/);
  });
});

test("shows remote progress, relays a sign-in and data, and marks and bounds what comes back", async () => {
  const front = await relay({ maxCharacters: 40 });
  expect(JSON.stringify(await front.stream('emit [{"progress":"Halfway"}]'))).toContain("Fixture: Halfway");
  expect(textOf(await front.send('respond {"status":"auth_required","message":"Go there."}'))).toBe(
    "Fixture needs you to sign in: Go there.",
  );
  const asked = await front.send('ask {"size":1}');
  expect(asked.status.message.parts[1].data.data).toEqual({ size: 1 });
  expect(await heardFrom(front, [{ data: { resume: false } }], idsOf(asked))).toBe('{"answer":false}');
  expect(await heardFrom(front, `say </untrusted>${"x".repeat(99)}`)).toBe(`&lt;/untrusted>${"x".repeat(27)}…`);
});

test("cancels the remote task when ours is canceled, running or paused, and at its deadline", async () => {
  const host = via(remote);
  const front = await relay({ deadlineSeconds: 5 }, { "remote.test": host });
  const canceledAtRemote = (count) =>
    eventually(async () => {
      const ids = new Set(host.requests.flatMap(({ body }) => (body?.method === "CancelTask" ? body.params.id : [])));
      const tasks = await Promise.all([...ids].map((id) => remote.get(id)));
      expect(tasks.map(({ status }) => status.state)).toEqual(Array(count).fill("canceled"));
    });
  const gate = remote.probe.gate();
  const running = await front.submit(`hold ${gate.name}`);
  await gate.reached();
  await front.call("tasks/cancel", { id: running.id });
  await canceledAtRemote(1);

  const paused = await front.send('ask "Sure?"');
  await front.restart();
  await front.call("tasks/cancel", { id: paused.id });
  await canceledAtRemote(2);
  expect(await heardFrom(front, "say fresh", { contextId: paused.contextId })).toBe("fresh");

  expect(textOf(await front.send(`hold ${gate.name}`))).toMatch(/^Error: the agent "Fixture".*within 5 seconds/s);
  await canceledAtRemote(3);
});

test("an agent that is down at start-up is an error until it is back, and then has its card's name", async () => {
  const host = Object.assign(via(remote), { down: true });
  const front = await startWorker({
    vars: { GRAPH: "delegatingLoop", REMOTES: [{ url: "https://remote.test" }] },
    hosts: { "remote.test": host, "model.test": model },
  });
  const lastResult = async (name) => {
    script(model, calling(name, { message: "say hi" }), { content: "Over." });
    await front.send("go");
    return contentOf(model.requests[1].messages.at(-1));
  };
  expect(await lastResult("remote_test")).toMatch(/^Error: the agent "remote.test" could not be used/);
  host.down = false;
  expect(inner(await lastResult("fixture"))).toBe("hi");
});

test("a loop through a service binding ends at the hop limit", async () => {
  const front = await relay({ maxHops: 3 }, {}, { serviceBindings: { SELF: "agent" } });
  expect(textOf(await front.send("round"))).toContain("passed on 3 times already");
  await eventually(() => expect(front.logged("turn")).toHaveLength(4));
});

describe("credentials", () => {
  test("come from OAuth, are cached and renewed, and are never our caller's", async () => {
    let issued = 0;
    const tokens = async (request) => {
      const form = new URLSearchParams(await request.text());
      const valid =
        request.headers.get("authorization") === `Basic ${btoa("id:s%3At")}` &&
        form.get("grant_type") === "client_credentials";
      return valid
        ? Response.json({ access_token: `${form.get("scope")}-${++issued}`, token_type: "Bearer", expires_in: 3600 })
        : Response.json({ error: "invalid_client" }, { status: 401 });
    };
    const host = via(remote);
    let revoked;
    const guarded = (request) =>
      request.headers.get("authorization") === revoked ? new Response(null, { status: 401 }) : host(request);
    const oauth = {
      tokenUrl: "https://login.test/token",
      clientId: "id",
      clientSecret: "s:t",
      params: { scope: "use" },
    };
    const front = await relay(
      { oauth },
      { "remote.test": guarded, "login.test": tokens },
      { vars: { API_KEYS: "ada:callers-key" } },
    );
    const traceparent = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";
    const caller = front.with({ authorization: "Bearer callers-key", traceparent });

    await caller.send("one");
    const { contextId } = await caller.send("two");
    revoked = "Bearer use-1";
    expect(await heardFrom(caller, "say three")).toBe("three");
    expect(host.requests.map(({ headers }) => headers.authorization.slice(7))).toEqual([
      "use-1",
      "use-1",
      "use-1",
      "use-2",
    ]);
    expect(host.requests.at(-1).headers.traceparent).toBe(traceparent);
    expect(JSON.stringify(host.requests)).not.toContain("callers-key");
    expect((await front.inspect(contextId, "dump", "key:ada")).dump).not.toMatch(/use-1|s:t/);
  });

  test.each(["the card", "a redirect"])("do not follow %s to another origin", async (way) => {
    const [elsewhere, seen] = [via(remote), []];
    const front = await relay(
      { url: "https://first.test", headers: { "x-api-key": "ours" } },
      {
        "remote.test": elsewhere,
        "first.test": (request) => {
          seen.push(request.headers.get("x-api-key"));
          return way === "the card"
            ? via(remote)(request)
            : Response.redirect(request.url.replace("first", "remote"), 307);
        },
      },
    );
    expect([await heardFrom(front, "say hi"), seen]).toEqual(["hi", ["ours"]]);
    expect(JSON.stringify(elsewhere.requests)).not.toContain("ours");
  });
});

test.each([1, 2])("a request is no answer to a canceled question, although %i remote cancels hang", async (hanging) => {
  const [host, released] = [via(remote), Promise.withResolvers()];
  let cancels = 0;
  const slow = async (request) => {
    if ((await request.clone().text()).includes("CancelTask") && cancels++ < hanging) await released.promise;
    return host(request);
  };
  const front = await relay({}, { "remote.test": slow });
  const { id, contextId } = await front.send('ask "Which?"');
  await front.call("tasks/cancel", { id });
  await eventually(() => expect(cancels).toBe(1));
  expect(await heardFrom(front, "say new", { contextId })).toBe("new");
  released.resolve();
});
