import { runInDurableObject } from "cloudflare:test";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { migrations } from "../../src/account/migrations.ts";
import { TaskIndex } from "../../src/account/task-index.ts";
import { contextAddress } from "../../src/protocol/ids.ts";
import { Database } from "../../src/sqlite/database.ts";
import { newObject } from "../support/storage.ts";

const STATES = ["completed", "working", "failed"];
const idOf = (conversation, task) => `${contextAddress(String(conversation))}-${String(task).padStart(12, "0")}`;
const withStorage = (use) => runInDurableObject(newObject(), (_, { storage }) => use(storage));

test("order, filters, pages and counts are exact, however late entries come and whatever is deleted", async () => {
  const entry = fc.record({
    task: fc.nat(40),
    state: fc.constantFrom(...STATES, "completed"),
    late: fc.nat(3),
    lag: fc.nat(600),
  });
  const step = fc.record({ conversation: fc.nat(25), entries: fc.array(entry, { maxLength: 12 }) });
  const steps = fc.array(step, { minLength: 150, maxLength: 250 });
  const property = fc.asyncProperty(steps, fc.nat(600), (steps, updatedSince) =>
    withStorage(async (storage) => {
      const index = new TaskIndex(new Database(storage, migrations));
      const expected = new Map();
      for (const [now, { conversation, entries }] of steps.entries()) {
        const sent = entries.map(({ task, state, late, lag }) => ({
          id: idOf(conversation, task),
          state,
          updatedAt: Math.max(1, 3 * now - (late ? 0 : lag)),
        }));
        const address = contextAddress(String(conversation));
        if (sent.length > 0) await index.indexTasks(sent);
        else await index.forgetTasks(address);
        for (const id of expected.keys()) if (sent.length === 0 && id.startsWith(address)) expected.delete(id);
        for (const one of sent) if (!(expected.get(one.id)?.updatedAt >= one.updatedAt)) expected.set(one.id, one);
      }
      for (const filter of [{}, { updatedSince }, ...STATES.map((state) => ({ state, updatedSince }))]) {
        const wanted = [...expected.values()]
          .filter((task) => task.state === (filter.state ?? task.state) && task.updatedAt >= (filter.updatedSince ?? 0))
          .sort((a, b) => b.updatedAt - a.updatedAt || (a.id < b.id ? 1 : -1));
        const pages = [await index.listTasks({ ...filter, pageSize: 70 })];
        while (pages.at(-1).next)
          pages.push(await index.listTasks({ ...filter, pageSize: 70, after: pages.at(-1).next }));
        expect(pages.flatMap(({ ids }) => ids)).toEqual(wanted.map(({ id }) => id));
        expect(pages[0].total).toBe(wanted.length);
      }
    }),
  );
  await fc.assert(property, { seed: 17, numRuns: 12 });
});

test("an index of format 1 is listed whole, and a page of it reads few rows", () =>
  withStorage(async (storage) => {
    const released = new Database(storage, migrations.slice(0, 1));
    for (let n = 1; n <= 10_000; n++)
      released.write("INSERT INTO tasks VALUES (?, ?, ?)", idOf(0, n), STATES[n % 3], n);
    const index = new TaskIndex(new Database(storage, migrations));
    expect(await index.listTasks({ pageSize: 1 })).toMatchObject({ ids: [idOf(0, 10_000)], total: 10_000 });

    const [exec, cursors] = [storage.sql.exec.bind(storage.sql), []];
    storage.sql.exec = (...query) => cursors[cursors.push(exec(...query)) - 1];
    const page = await index.listTasks({ pageSize: 10, updatedSince: 1234, after: { updatedAt: 5000, id: "" } });
    expect([page.ids[0], page.total]).toEqual([idOf(0, 4999), 8767]);
    expect(cursors.reduce((sum, { rowsRead }) => sum + rowsRead, 0)).toBeLessThan(400);
  }));
