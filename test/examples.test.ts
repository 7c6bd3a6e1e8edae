import { expect, test } from "vitest";
import { bundle } from "./support/build.ts";
import { outcomeOf, textOf } from "./support/client.ts";
import { frankfurter } from "./support/frankfurter.ts";
import { eventually } from "./support/probe.ts";
import { stockAgent } from "./support/stock-agent.ts";
import { webhook } from "./support/webhook.ts";
import { startWorker, via } from "./support/worker.ts";

const start = async (name, options) =>
  (await bundle(name, `examples/${name}.ts`)) && startWorker({ script: name, ...options });

test("the gateway routes by skills, relays questions and keeps follow-ups with their agent", async () => {
  const currency = await startWorker({
    script: "currency",
    vars: { PUBLIC_URL: "https://fx.test", RATES_URL: "http://rates.test" },
    hosts: { "rates.test": frankfurter() },
  });
  const gateway = await start("gateway", {
    vars: { AGENT_URLS: "https://fx.test, https://tables.test" },
    hosts: { "fx.test": via(currency), "tables.test": stockAgent() },
  });
  const say = async (text) => textOf(await gateway.send(text, { contextId: "c" }));
  expect(await say("Sing")).toBe("None of my agents does that. I have: currency_agent, table_booker.");
  expect(await say("Convert 300 USD to")).toBe("Currency Agent asks: Which currency shall I convert 300 USD to?");
  expect(await say("EUR")).toMatch(/^300 USD = 240.00 EUR/);
  expect(await say("and in JPY?")).toMatch(/^300 USD = 42,120 JPY/);
  expect(await say("Book a table")).toBe("Table Booker asks: Which day?");
});

test("the smallest agent answers", async () => {
  expect(textOf(await (await start("smallest")).send("hello"))).toBe("HELLO!");
});

test("the approval example orders only after a clear yes", async () => {
  const agent = await start("approval");
  const say = async (text) => outcomeOf(await agent.send(text, { contextId: "c" }));
  expect(await say("two monitors")).toEqual(["input-required", "Shall I order two monitors?"]);
  expect((await say("maybe"))[0]).toBe("input-required");
  expect(await say("Yes, please")).toEqual(["completed", "Ordered two monitors."]);
  await say("a pony");
  expect(await say("no")).toEqual(["completed", "Nothing was ordered."]);
});

test("the reminder sleeps, and counts in the store", async () => {
  const agent = await start("reminder");
  const remind = async () => textOf(await agent.send("Remind me in 1 second to stretch", { contextId: "c" }));
  expect([await remind(), await remind()]).toEqual([1, 2].map((n) => `This is reminder number ${n}: to stretch`));
});

test("the nightly example starts one task a day from its Cron Trigger", async () => {
  const agent = await start("nightly", { vars: { ALLOW_ANONYMOUS: undefined, API_KEYS: "ada:0123456789abcdef0123" } });
  const worker = await agent.runtime.miniflare.getWorker();
  for (const time of ["2026-03-01T02:00Z", "2026-03-01T02:01Z", "2026-03-02T02:00Z"])
    expect((await worker.scheduled({ scheduledTime: new Date(time) })).outcome).toBe("ok");
  expect((await agent.fetch("/reports")).status).toBe(401);
  await eventually(async () => {
    const { tasks } = await (await agent.with({ "x-api-key": "0123456789abcdef0123" }).fetch("/reports")).json();
    expect(tasks.map(({ text }) => text).sort()).toEqual(
      [1, 2].map((n) => `Done: Write the report for 2026-03-0${n}.`),
    );
  });
});

test("a purchase is approved by someone else, ordered once, and lapses after a reminder", async () => {
  const hooks = webhook();
  const [orders, notices] = [hooks.endpoint(), hooks.endpoint()];
  const vars = { API_KEYS: "ada:ada-key,max:max-key", MANAGERS: "key:max", REMIND_AFTER_MS: "4000" };
  const agent = await start("purchase-request", {
    vars: { ...vars, ORDERS_URL: orders.url, NOTICES_URL: notices.url },
    hosts: { "hooks.test": hooks },
  });
  const [ada, max] = ["ada", "max"].map((name) => agent.with({ "x-api-key": `${name}-key` }));
  const approve = async (who, { id }) => (await who.fetch(`/requests/${id}/approve`, { method: "POST" })).status;
  const request = async (who, text) => {
    const task = await who.submit(text);
    await eventually(async () =>
      expect(textOf(await who.get(task.id))).toBe(`Waiting for a manager to approve request ${task.id}.`),
    );
    return task;
  };
  const [monitors, chair] = [await request(ada, "Two monitors for 600 EUR"), await request(max, "A chair for 9000 €")];
  expect(textOf(await ada.send("A desk for 500 EUR"))).toBe("The budget has only 400 EUR left.");
  expect([await approve(ada, monitors), await approve(max, chair)]).toEqual([403, 403]);
  expect([await approve(max, monitors), await approve(max, monitors)]).toEqual([200, 200]);
  expect(textOf(await ada.settled(monitors.id))).toBe("Ordered: Two monitors. max approved it.");
  expect(textOf(await max.settled(chair.id))).toBe("No manager answered in time.");
  expect(orders.all().map(({ body }) => body)).toEqual([
    { item: "Two monitors", euros: 600, requester: { mail: "ada" } },
  ]);
  await eventually(() => expect(notices.all().filter(({ body }) => body.to)).toHaveLength(3));
  expect(notices.all().filter(({ body }) => body.reminder === chair.id)).toHaveLength(1);
});

test("a purchase that failed at its reminder is decided after a retry, and frees its budget", async () => {
  const hooks = webhook();
  hooks.statuses.push(503);
  const vars = { API_KEYS: "ada:ada-key,max:max-key", MANAGERS: "key:max", ADMINS: "key:max", REMIND_AFTER_MS: "3000" };
  const agent = await start("purchase-request", {
    vars: { ...vars, NOTICES_URL: hooks.endpoint().url },
    hosts: { "hooks.test": hooks },
  });
  const [ada, max] = ["ada", "max"].map((name) => agent.with({ "x-api-key": `${name}-key` }));
  const post = (path) => max.fetch(path, { method: "POST" });
  const failed = await ada.send("A chair for 9000 EUR");
  expect(outcomeOf(failed)[0]).toBe("failed");
  const { id } = await (await post(`/admin/api/callers/key:ada/tasks/${failed.id}/retry?blocking=false`)).json();
  await eventually(async () => expect((await post(`/requests/${id}/decline`)).status).toBe(200));
  expect(textOf(await ada.settled(id))).toBe("max declined the request.");
  expect(textOf(await ada.send("A house for 20000 EUR"))).toBe("The budget has only 10000 EUR left.");
});

test("a remote agent's card is fetched once, for all conversations", async () => {
  const [remote, cards] = [stockAgent(), []];
  const counting = (request) => {
    if (request.method === "GET") cards.push(request.url);
    return remote(request);
  };
  const gateway = await start("gateway", {
    vars: { AGENT_URLS: "https://tables.test" },
    hosts: { "tables.test": counting },
  });
  for (const _ of [1, 2]) expect(textOf(await gateway.send("Book a table"))).toBe("Table Booker asks: Which day?");
  expect(cards).toHaveLength(1);
});
