import { randomBytes } from "node:crypto";
import { globSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { contextAddress, newTaskId } from "../src/protocol/ids.ts";
import { BUILT } from "../test/support/build.ts";
import { interleaved, mb, median, ms, REST_MS, repeat, times, warmUp } from "./timing.ts";

/** Each measure starts the Workers that it needs, and returns what it found. */

export const measures = {
  async turn(start) {
    const names = ["floor", "stock", "stepped", "ours"];
    const subjects = await start(...names);
    await warmUp(...subjects);
    const medians = await interleaved(
      150,
      subjects.map((subject) => () => subject.turn()),
    );
    return medians.map((value, index) => `${names[index]} ${ms(value)} (${times(value, medians[0])})`).join(", ");
  },

  async currency(start, outside) {
    const subjects = await start("stock", "currency");
    await warmUp(...subjects);
    outside.modelMs = 300;
    const [stock, ours] = await interleaved(
      15,
      subjects.map((subject) => () => subject.turn()),
    );
    return `stock ${ms(stock)}, the currency agent ${ms(ours)}: ${times(ours, stock)} the stock assembly`;
  },

  async token(start, outside) {
    const [ours] = await start("ours");
    await warmUp(ours);
    const delays = await repeat(30, async () => (await ours.markArrival()) - outside.markSentAt);
    return `median ${ms(median(delays))} after the model's, worst ${ms(Math.max(...delays))}`;
  },

  async rows(start) {
    const rowsOfTurn = async (counted) => {
      const before = await counted.stored("other");
      await counted.turn("rows");
      // Past the alarm that the turn set, which sets the next.
      await sleep(11_000);
      return (await counted.stored("other")).rowsWritten - before.rowsWritten;
    };
    const measure = async (counted) => {
      await counted.turn();
      await sleep(11_000);
      const [first, second] = await repeat(2, () => rowsOfTurn(counted));
      return `${second} rows a turn, and ${first} for a conversation's first`;
    };
    return (await Promise.all((await start("counted", "counted+console")).map(measure))).join("; with the console, ");
  },

  async console(start) {
    const [without, withIt, counted] = await start("ours", "ours+console", "counted+console");
    await warmUp(without, withIt);
    const [plain, listed] = await interleaved(200, [() => without.turn(), () => withIt.turn()]);
    let filled = 0;
    const rowsAt = async (tasks) => {
      while (filled < tasks) {
        const [caller, context] = ["key:bench", crypto.randomUUID()];
        const row = () => ({
          id: newTaskId(context),
          caller,
          context,
          phase: filled % 10 ? "completed" : "failed",
          updated: ++filled,
          waits: "[]",
          usage: "{}",
        });
        const change = {
          callerId: caller,
          address: contextAddress(context),
          path: "",
          rows: Array.from({ length: 10 }, row),
        };
        await counted.account(["admin", ""], "runProcedure", "admin.put", change);
      }
      const before = await counted.stored("other");
      const page = await fetch(`${counted.runtime.url}/admin/api/tasks`, { headers: { "x-api-key": "secret" } });
      if ((await page.json()).tasks.length !== 50) throw new Error("The page is not full.");
      return (await counted.stored("other")).rowsRead - before.rowsRead;
    };
    return `a turn takes ${times(listed, plain)} as long; a page reads ${await rowsAt(10_000)} rows at 10,000 tasks, and ${await rowsAt(100_000)} at 100,000`;
  },

  async storage(start) {
    const [counted] = await start("counted");
    const bytesAfter = async (turns) => {
      await repeat(turns, () => counted.turn("long"));
      return (await counted.stored("long")).bytes;
    };
    const [one, hundred, thousand] = [await bytesAfter(1), await bytesAfter(99), await bytesAfter(900)];
    return `${mb(one)} after a turn, ${mb(hundred)} after 100, ${mb(thousand)} after 1,000: ${times(thousand, hundred)}`;
  },

  async long(start) {
    const [currency] = await start("currency");
    await repeat(999, () => currency.turn("long"));
    const young = Array.from({ length: 25 }, () => crypto.randomUUID());
    for (const id of young) await repeat(8, () => currency.turn(id));
    // An untimed turn comes first, so that neither conversation's object has been evicted.
    const afterOne = async (id) => {
      await currency.turn(id);
      await sleep(REST_MS);
      return currency.turn(id);
    };
    const [early, late] = await interleaved(young.length, [() => afterOne(young.pop()), () => afterOne("long")]);
    return `turn 10 ${ms(early)}, turn 1,000 ${ms(late)}: ${times(late, early)}`;
  },

  async history(start) {
    const subjects = await start("remembering", "ours");
    await Promise.all(subjects.map((subject) => repeat(985, () => subject.turn("long"))));
    const [remembering, ours] = await interleaved(
      30,
      subjects.map((subject) => () => subject.turn("long")),
    );
    const coldTurn = async () => {
      await subjects[1].runtime.restart();
      await warmUp(subjects[1]);
      return subjects[1].turn("long");
    };
    const cold = median(await repeat(5, coldTurn));
    return `from memory ${ms(remembering)}, ours ${ms(ours)}: ${times(ours, remembering)}; ${ms(cold)} when its object has just started`;
  },

  async mcp(start) {
    const first = async (path, request) => {
      const [currency] = await start("currency");
      await currency.call("GetTask", { id: "none" });
      const send = async () => {
        const began = performance.now();
        await (await currency.fetch(path, JSON.stringify({ jsonrpc: "2.0", id: 1, ...request }))).text();
        return performance.now() - began;
      };
      return [await send(), await send()];
    };
    const runs = await repeat(7, () => first("/mcp", { method: "tools/list" }));
    return `an isolate's first request to /mcp takes ${ms(median(runs.map(([cold]) => cold)))}, and its second ${ms(median(runs.map(([, warm]) => warm)))}`;
  },

  async memory(start, outside) {
    const [ours] = await start("ours");
    const image = (bytes) => [
      { text: "100 EUR in USD" },
      { raw: `iVBORw0K${randomBytes((bytes * 3) / 4).toString("base64")}`, mediaType: "image/png" },
    ];
    /** The most that is live while a turn waits for its model. */
    const during = async (contextId, parts) => {
      const samples = [];
      outside.onModelCall = async () => samples.push(await ours.liveBytes());
      await ours.turn(contextId, parts);
      outside.onModelCall = undefined;
      return `${Math.round(Math.max(...samples) / 1e6)} MB`;
    };
    const one = await during("one", image(9.8e6));
    let taken = 0;
    for (let sent = 0; sent < 16; sent++)
      await ours.turn("many", image(4e6)).then(
        () => taken++,
        () => {},
      );
    const many = await during("many");
    await ours.runtime.restart();
    return `an image of 9.8 MB: ${one}; a text after 16 of 4 MB, ${taken} of them taken: ${many}, and ${await during("many")} after a restart`;
  },

  async waiting(start) {
    const [waiting] = await start("waiting");
    const suspend = async () => {
      const reply = await (await waiting.post("SendMessage")).text();
      if (!reply.includes("is waiting for")) throw new Error(`A task did not wait: ${reply.slice(0, 500)}`);
    };
    const heapAfter = async (tasks) => {
      await Promise.all(Array.from({ length: 4 }, () => repeat(tasks / 4, suspend)));
      // Long enough for workerd to evict idle objects.
      await sleep(30_000);
      return mb(await waiting.liveBytes());
    };
    return `the heap is ${await heapAfter(1000)} with 1,000 waiting tasks, and ${await heapAfter(9000)} with 10,000`;
  },

  async pages(start) {
    const [ours] = await start("ours");
    const file = { raw: `iVBORw0K${"A".repeat(1.5e6)}`, mediaType: "image/png" };
    await repeat(50, () => ours.turn(undefined, [{ text: "100 EUR in USD" }, file]));
    await sleep(1000);
    const pages = [await ours.list({})];
    while (pages.at(-1).nextPageToken) pages.push(await ours.list({ pageToken: pages.at(-1).nextPageToken }));
    const largest = Math.max(...pages.map((page) => JSON.stringify(page).length));
    return `${pages.flatMap(({ tasks }) => tasks).length} tasks of 1.5 MB in ${pages.length} pages, the largest ${mb(largest)}`;
  },

  async index(start) {
    const [counted] = await start("counted");
    let filled = 0;
    const rowsAt = async (tasks) => {
      while (filled < tasks) {
        const contextId = crypto.randomUUID();
        const entry = () => ({
          id: newTaskId(contextId),
          state: filled % 10 ? "completed" : "failed",
          updatedAt: ++filled,
        });
        await counted.account(["tasks", "key:bench"], "indexTasks", Array.from({ length: 100 }, entry), {
          callerId: "key:bench",
          path: "",
        });
      }
      const before = await counted.stored("other");
      if ((await counted.list({ pageSize: 50 })).totalSize !== tasks) throw new Error("The count is wrong.");
      return (await counted.stored("other")).rowsRead - before.rowsRead;
    };
    return `a page of 50 reads ${await rowsAt(10_000)} rows of the index at 10,000 tasks, and ${await rowsAt(100_000)} at 100,000`;
  },

  async size() {
    return `${mb(gzipSync(readFileSync(globSync(`${BUILT}/bench-currency/*.js`)[0])).length)} gzipped`;
  },
};
