import { expect, test } from "vitest";
import { idsOf, outcomeOf, textOf } from "../support/client.ts";
import { daysFrom, ecbRates, frankfurter } from "../support/frankfurter.ts";
import { useWorker } from "../support/worker.ts";

const rates = frankfurter();
const agent = useWorker({
  script: "currency",
  vars: { RATES_URL: "http://rates.test" },
  hosts: { "rates.test": rates },
});
const ask = (text, ids) => agent.send(text, ids, { acceptedOutputModes: ["application/json"] });
const dataOf = (task) => task.artifacts[0].parts[1].data;
const dollars = (first, last) =>
  daysFrom(first, last).flatMap((date) => (ecbRates(date).USD ? { date, rate: ecbRates(date).USD } : []));
const mean = (numbers) => numbers.reduce((sum, number) => sum + number) / numbers.length;

test("an average is the mean of the period's own days, though the service sends the day before", async () => {
  const task = await ask("average EUR to USD rate in June 2025");
  const { conversions, periods } = dataOf(task);
  expect(Number(conversions[0].rate)).toBeCloseTo(mean(dollars("2025-06-01", "2025-06-30").map(({ rate }) => rate)), 7);
  expect(periods).toEqual([
    { from: "EUR", to: "USD", measure: "average", start: "2025-06-02", end: "2025-06-30", days: 21 },
  ]);
  expect(textOf(task)).toContain("mean of the daily ECB reference rates of 21 days from 2025-06-02 to 2025-06-30");
});

test("an amount is converted at the mean of its own direction's rates", async () => {
  const asked = await ask("25000 USD at the average of Q3 2025");
  expect(outcomeOf(asked)).toEqual(["input-required", "Which currency shall I convert 25000 USD to?"]);
  const expected = 25000 * mean(dollars("2025-07-01", "2025-09-30").map(({ rate }) => 1 / rate));
  expect(dataOf(await ask("EUR", idsOf(asked))).conversions[0].result).toBe(expected.toFixed(2));
});

test("a high and a low have their dates", async () => {
  const sorted = dollars("2024-01-01", "2024-12-31").sort((a, b) => a.rate - b.rate);
  const task = await ask("EUR to USD high and low in 2024");
  expect(dataOf(task).conversions).toMatchObject(
    [sorted.at(-1), sorted[0]].map(({ date, rate }) => ({ date, rate: String(rate) })),
  );
  expect(textOf(task)).toContain(`the high, on ${sorted.at(-1).date}`);
});

test("a trend has its ends, its change and a chart of every day", async () => {
  const series = dollars("2025-03-01", "2025-03-31");
  const change = ((series.at(-1).rate / series[0].rate - 1) * 100).toFixed(2);
  const task = await ask("EUR to USD trend in March 2025");
  expect(textOf(task)).toContain(
    `From 1 EUR = 1.05 USD on 2025-03-03 to 1 EUR = ${series.at(-1).rate} USD on 2025-03-31`,
  );
  expect(textOf(task)).toContain(`${change}%`);
  const { file } = task.artifacts[1].parts[0];
  expect([file.name, file.mimeType]).toEqual(["EUR-USD.svg", "image/svg+xml"]);
  expect(atob(file.bytes).match(/\dL\d/g)).toHaveLength(series.length - 1);
});

test.each([
  ["EUR to USD average in June 2025", "and the one after that?", "from 2025-07-01 to 2025-07-31"],
  ["EUR to USD average in Q3 2025", "the one before", "from 2025-04-01 to 2025-06-30"],
])("after %j, %j names a period", async (request, reply, days) => {
  expect(outcomeOf(await ask(reply, idsOf(await ask(request))))).toEqual(["completed", expect.stringContaining(days)]);
});

test("a period of another currency names its source", async () => {
  expect(textOf(await ask("average AED to USD in 2025"))).toMatch(
    /^1 AED = 0.31249\d* USD .* daily Banca d'Italia reference rates of 261 days/,
  );
});

test.each([
  ["EUR to USD chart", "Over which period"],
  ["average EUR to USD in 2099", "cannot forecast"],
  ["average EUR to USD in 1990", "begin on 1999-01-04"],
  ["average FRF to USD in 2025", "no rate for FRF"],
])("asks about %j", async (said, cause) => {
  expect(outcomeOf(await ask(said))).toEqual(["input-required", expect.stringContaining(cause)]);
});

test("with the service down, it says that the bundled rates have no periods", async () => {
  rates.busy = true;
  const task = await ask("average EUR to USD in 2023").finally(() => (rates.busy = false));
  expect(outcomeOf(task)).toEqual(["failed", expect.stringContaining("the bundled rates are of one day")]);
});

test('"YTD" is a period, and no currency', async () => {
  const answerTo = async (reply) => textOf(await ask(reply, idsOf(await ask("EUR to USD trend"))));
  expect(await answerTo("YTD")).toBe(await answerTo("year to date"));
});
