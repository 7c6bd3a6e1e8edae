import { existsSync, globSync, readFileSync, writeFileSync } from "node:fs";
import { afterAll, describe, expect, test } from "vitest";
import { migrations as accountMigrations } from "../../src/account/migrations.ts";
import { migrations } from "../../src/conversation/migrations.ts";
import { startChain } from "../support/chain.ts";
import { idsOf, message, outcomeOf, textOf } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import { asHeader, demandOf, ledgerOf, openShop, PRICE } from "../support/shop.ts";

/** What each released format stored must open, whole, for ever. A file in stored/ is never changed. */

const CURRENT = `test/release/stored/format-${migrations.length}-${accountMigrations.length}.json`;

const chain = await startChain();
afterAll(chain.stop);
const payer = await chain.wallet(10n ** 9n);

async function open(hook, objects) {
  const shop = await openShop(chain, { script: "stored", hosts: { "hook.example.com": hook } });
  if (objects) await shop.fetch("/storage", { method: "PUT", body: JSON.stringify(objects) });
  const ada = shop.with({ "x-api-key": "ada-key" });
  const buy = async (text, fields, configuration) => {
    const params = { message: message(text, fields), configuration };
    const payment = await payer.x402.createPaymentPayload(demandOf(await ada.post("message/send", params)));
    const { result } = await (await ada.post("message/send", params, { headers: asHeader(payment) })).json();
    return { sent: params.message, payment, task: result };
  };
  return { shop, ada, buy, storage: async () => (await shop.fetch("/storage")).json() };
}

test("today's format has a stored fixture, which RECORD_FORMAT=1 writes", async () => {
  if (process.env.RECORD_FORMAT) await record();
  expect(existsSync(CURRENT)).toBe(true);
});

async function record() {
  const { shop, ada, buy, storage } = await open(() => new Response(null, { status: 503 }));
  const finished = await buy("Grüße 👋");
  const paused = await buy("ask");
  shop.probe.gate("slow");
  const running = await buy("slow", {}, { blocking: false });
  const noticed = await buy("notice", {}, { pushNotificationConfig: { url: "https://hook.example.com/", token: "t" } });
  const asleep = await buy("nap", {}, { blocking: false });
  const ledger = await eventually(async () => {
    expect((await ada.call("ListTasks", {})).tasks).toHaveLength(5);
    expect(textOf(await ada.get(asleep.task.id))).toContain("goes on");
    const page = await ledgerOf(shop);
    expect([page.rows.length, shop.probe.count("slow")]).toEqual([10, 1]);
    return page;
  });
  const stored = { finished, paused, running, noticed, asleep, ledger, objects: await storage() };
  writeFileSync(CURRENT, `${JSON.stringify(stored, null, 1)}\n`, { flag: "wx" });
}

describe.each(globSync("test/release/stored/*.json"))("%s", (path) => {
  // The first release had neither sleeps nor a store.
  const { finished, paused, running, noticed, asleep, ledger, objects } = JSON.parse(readFileSync(path, "utf8"));

  test("opens whole, and goes on", async () => {
    const notices = [];
    const hook = async (request) => new Response(String(notices.push(await request.json())));
    const { shop, ada, buy } = await open(hook, objects);

    expect(await ada.get(finished.task.id)).toEqual(finished.task);
    expect((await ada.call("ListTasks", {})).tasks).toHaveLength(asleep ? 5 : 4);
    expect(await ledgerOf(shop)).toEqual(ledger);

    await eventually(() => expect(notices.at(-1)).toMatchObject({ id: noticed.task.id, status: noticed.task.status }));
    expect(outcomeOf(await ada.settled(running.task.id))).toEqual(["completed", "Heard: slow"]);
    expect([shop.probe.count("note slow"), shop.probe.count("slow")]).toEqual([0, 1]);
    expect(textOf(await ada.send("this", idsOf(paused.task)))).toBe("Heard: ask, this");

    expect(await ada.call("message/send", { message: finished.sent })).toEqual(finished.task);
    const replay = await ada.post("message/send", { message: message("hi") }, { headers: asHeader(finished.payment) });
    expect(replay.status).toBe(409);

    expect(textOf((await buy("again", { contextId: finished.task.contextId })).task)).toBe("Heard: Grüße 👋, again");
    await eventually(async () => {
      const received = (await ledgerOf(shop)).totals.filter(({ kind }) => kind === "received");
      expect(received.reduce((sum, { amount }) => sum + BigInt(amount), 0n)).toBe((asleep ? 6n : 5n) * PRICE);
    });
    if (!asleep) return;
    expect(outcomeOf(await ada.settled(asleep.task.id))).toEqual(["completed", "Heard: nap"]);
    expect(textOf((await buy("recall")).task)).toBe("Heard: recall, left");
  });

  test("as a newer release would leave it, is refused and not touched", async () => {
    const newer = objects.map((object) => ({ ...object, kv: { ...object.kv, version: 999 } }));
    const { shop, ada, storage } = await open(() => new Response(), newer);
    const refusals = await Promise.all([
      ada.post("tasks/get", { id: finished.task.id }),
      ada.post("message/send", { message: message("this", idsOf(paused.task)) }),
      ada.post("ListTasks", {}),
      ada.fetch(`/conversations/${finished.task.contextId}`, { method: "DELETE" }),
      shop.with({ "x-api-key": "owner-key" }).fetch("/payments/ledger"),
    ]);
    for (const response of refusals) {
      expect([response.status, await response.text()]).toEqual([503, expect.stringContaining("stored in format 999")]);
    }
    const contents = (all) => Object.fromEntries(all.map(({ name, schema, rows, kv }) => [name, { schema, rows, kv }]));
    expect(contents(await storage())).toEqual(contents(newer));
  });
});
