import { setTimeout as sleep } from "node:timers/promises";
import { causeOf, repeat } from "./timing.ts";

/** The measures of an isolate's memory under load. Each is taken at a tenth of its size too. */

const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;

const atBothSizes = (size, measure) => async (start, outside) =>
  `${await measure(size / 10, start, outside)}; ${await measure(size, start, outside)}`;

/** The most that is live, sampled until `work` is done. */
async function peakDuring(subject, work, everyMs = 2000) {
  let [peak, isDone] = [0, false];
  const done = work.finally(() => {
    isDone = true;
  });
  while (!isDone) {
    await Promise.race([done, sleep(everyMs)]);
    peak = Math.max(peak, await subject.liveBytes());
  }
  await done;
  return peak;
}

/** So many conversations send at once while the model holds every reply. Then it lets go, and all must finish. */
async function burst(count, parts, start, outside) {
  const [ours] = await start("ours");
  const gate = Promise.withResolvers();
  let [running, refused] = [0, 0];
  outside.onModelCall = () => ++running && gate.promise;
  const onRefusal = () => refused++;
  const sending = Promise.all(
    Array.from({ length: count }, (_, at) => sleep(at * 5).then(() => ours.patientTurn(undefined, parts, onRefusal))),
  );
  const held = await peakDuring(ours, sleep(count * 5 + 15_000));
  const atOnce = running;
  gate.resolve();
  const peak = Math.max(held, await peakDuring(ours, sending));
  outside.onModelCall = undefined;
  return `${count}: ${megabytes(peak)}, ${atOnce} run at once, ${refused} refusals, and all finished`;
}

/** So many conversations talk to the currency agent, whose model takes 300 ms. */
async function talk(count, { seconds, pauseMs }, start, outside) {
  const [currency] = await start("currency");
  outside.modelMs = 300;
  const [errors, end] = [[], Date.now() + seconds * 1000];
  let [turns, refused] = [0, 0];
  const converse = async (_, index) => {
    await sleep(pauseMs ? Math.random() * pauseMs : index * 2);
    while (Date.now() < end) {
      const onRefusal = () => ++refused && Date.now() < end;
      const elapsed = await currency
        .patientTurn(`load ${index}`, undefined, onRefusal)
        .catch((error) => void errors.push(String(error)));
      if (elapsed && Date.now() < end) turns++;
      await sleep(Math.min(pauseMs, Math.max(end - Date.now(), 0)));
    }
  };
  const peak = await peakDuring(currency, Promise.all(Array.from({ length: count }, converse)), 10_000);
  for (const [cause, { length }] of Map.groupBy(errors, causeOf)) console.error(`${length} errors: ${cause}`);
  return `${count}: ${megabytes(peak)}, ${Math.round(turns / seconds)} turns a second, ${errors.length} errors, ${refused} refusals`;
}

const SECONDS = Number(process.env.LOAD_SECONDS ?? 180);
const CONVERSATIONS = Number(process.env.LOAD_CONVERSATIONS ?? 2000);

export const memoryMeasures = {
  burst: atBothSizes(1800, (count, ...rest) => burst(count, undefined, ...rest)),

  uploads: atBothSizes(90, (count, ...rest) =>
    burst(
      count,
      [{ text: "100 EUR in USD" }, { raw: `iVBORw0K${"A".repeat(1.5e6)}`, mediaType: "image/png" }],
      ...rest,
    ),
  ),

  load: atBothSizes(CONVERSATIONS, (count, ...rest) =>
    talk(count, { seconds: SECONDS, pauseMs: Number(process.env.LOAD_PAUSE_SECONDS ?? 0) * 1000 }, ...rest),
  ),

  idle: atBothSizes(CONVERSATIONS, (count, ...rest) => talk(count, { seconds: 90, pauseMs: 45_000 }, ...rest)),

  loop: atBothSizes(250, async (steps, start, outside) => {
    const [looping] = await start("looping");
    const heap = [];
    outside.onModelCall = async () => heap.push(await looping.liveBytes());
    await (await looping.post("SendMessage", undefined, [{ text: String(steps) }])).text();
    outside.onModelCall = undefined;
    return `${steps} steps: ${((heap[1] - heap[0]) / 1e6).toFixed(1)} MB more`;
  }),

  async files(start, outside) {
    const [currency] = await start("currency");
    const { default: writeXlsxFile } = await import("write-excel-file/node");
    const day = (at) => new Date(Date.UTC(2025, 0, 2 + (at % 300))).toJSON().slice(0, 10);
    const rows = [
      ["Date", "Value date", "Text", "Amount", "Currency"],
      ...Array.from({ length: 10_000 }, (_, at) => [day(at), day(at), `Shop ${at}`, at / 100, "USD"]),
    ];
    outside.toolCall = ["convert_file", { to: ["EUR"] }];
    const convert = async (bytes) => {
      const parts = [{ text: "to EUR" }, { raw: bytes.toString("base64"), mediaType: "application/octet-stream" }];
      const heap = [];
      // The rates are asked for when the whole file has been read.
      outside.onRatesCall = async () => heap.push(await currency.liveBytes());
      const times = await repeat(2, async () => {
        const began = performance.now();
        const reply = await (await currency.post("SendMessage", undefined, parts)).text();
        if (!reply.includes("for 10000 rows")) throw new Error(`A file was not converted: ${reply.slice(0, 300)}`);
        return performance.now() - began;
      });
      await currency.runtime.restart();
      return `${(times[1] / 1000).toFixed(1)} s and ${megabytes(Math.max(...heap))}`;
    };
    return `10,000 rows as CSV: ${await convert(Buffer.from(rows.join("\n")))}; as a workbook: ${await convert(await writeXlsxFile(rows).toBuffer())}`;
  },
};
