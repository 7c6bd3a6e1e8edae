import { Decimal } from "decimal.js";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BUNDLED_DATE, BUNDLED_RATES } from "../../src/currency/bundled-rates.ts";
import { calculate } from "../../src/currency/convert.ts";
import { outcomeOf, textOf } from "../support/client.ts";
import { frankfurter, LATEST } from "../support/frankfurter.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const options = (rates) => ({
  script: "currency",
  vars: { RATES_URL: "http://rates.test/" },
  hosts: { "rates.test": rates },
});
const rates = frankfurter();
const agent = useWorker(options(rates));
const data = (fields) => agent.send([{ kind: "data", data: fields }]);
const conversionsOf = (task) => task.artifacts[0].parts[1].data.conversions;

test("a result is the exact value rounded once, and its stated rate reproduces it", async () => {
  const quoted = fc.constantFrom("1", "3", ...Object.values(BUNDLED_RATES));
  const property = fc.property(fc.bigInt(0n, 10n ** 20n), quoted, quoted, (cents, from, to) => {
    const amount = `${cents / 100n}.${String(cents % 100n).padStart(2, "0")}`;
    const scaled = (rate) => BigInt(new Decimal(rate).times(1e6).toFixed());
    const expected = (2n * cents * scaled(to) + scaled(from)) / (2n * scaled(from));
    const { result, rate } = calculate(amount, "GBP", "USD", { from, to, date: LATEST });
    expect(BigInt(result.replace(".", ""))).toBe(expected);
    expect(new (Decimal.clone({ precision: 200 }))(amount).times(rate).toFixed(2)).toBe(result);
  });
  await fc.assert(property, { seed: 13, numRuns: 500, examples: [[3n, "6", "1"]] });
});

test("a data part converts to several currencies, in their minor units, and can be followed up", async () => {
  const task = await data({ amount: 10.05, from: " usd", to: ["EUR", "jpy"], date: null });
  expect(conversionsOf(task)).toEqual([
    { amount: "10.05", from: "USD", to: "EUR", rate: "0.8", result: "8.04", date: LATEST },
    { amount: "10.05", from: "USD", to: "JPY", rate: "140.4", result: "1411", date: LATEST },
  ]);
  expect(textOf(await agent.send("and in CAD?", { contextId: task.contextId }))).toContain("10.05 USD = 12.06 CAD");
});

test.each([
  [{ amount: "1,234", from: "USD", to: "EUR" }, "amount must be a plain decimal"],
  [{ amount: 1, from: "USD" }, "to is missing"],
  [{ amout: 5, from: "USD", to: "EUR" }, "amout"],
  [{ from: "USD", to: "EUR", date: "03/02/2025" }, "date must be"],
])("the data %j is asked about", async (fields, cause) => {
  expect(outcomeOf(await data(fields))).toEqual(["input-required", expect.stringContaining(cause)]);
});

test("a small rate keeps its precision", async () => {
  const [conversion] = conversionsOf(await data({ amount: "1000000000", from: "IDR", to: "GBP" }));
  expect(conversion).toMatchObject({ rate: "0.00004197725", result: "41977.25" });
});

test("a rate alone is an amount of 1, and a weekend has Friday's rate and says so", async () => {
  const task = await data({ from: "EUR", to: "USD", date: "2025-03-02" });
  expect(conversionsOf(task)).toMatchObject([{ amount: "1", rate: "1.04", date: "2025-02-28" }]);
  expect(textOf(task)).toBe(
    "1 EUR = 1.04 USD (ECB reference rate of 2025-02-28, the last one published up to 2025-03-02).",
  );
});

test.each([
  ["100 AED to EUR", "does not quote AED"],
  ["100 EUR to XYZ", "does not quote XYZ"],
  ["100 RUB to EUR on 2025-03-03", "no reference rate for RUB on 2025-03-03"],
  ["100 USD to EUR on 2999-01-01", "in the future"],
  ["100 USD to EUR on 1998-12-31", "begin on 1999-01-04"],
])("names the problem with %j", async (text, problem) => {
  expect(outcomeOf(await agent.send(text))).toEqual(["input-required", expect.stringContaining(problem)]);
});

test("lists its currencies, declines what is out of scope, and says on its card which model reads", async () => {
  expect(textOf(await agent.send("Which currencies do you know?"))).toContain("JPY (Japanese Yen)");
  expect((await agent.send("Write me a poem")).status.state).toBe("rejected");
  expect((await (await agent.fetch("/.well-known/agent.json")).json()).description).toContain(
    "embedded rule-based model",
  );
});

test("a rate is fetched once", async () => {
  for (const amount of [1, 2, 3]) await agent.send(`${amount} MXN to EUR, USD and JPY`);
  expect(rates.requests.filter((path) => path.includes("MXN"))).toEqual(["/v2/rate/EUR/MXN?providers=ECB"]);
});

describe.each([
  ["is busy", Object.assign(frankfurter(), { busy: true })],
  ["hangs", () => new Promise(() => {})],
  ["answers nonsense", () => new Response("<html>")],
])("when the rate service %s", (_, broken) => {
  test("the bundled table gives the latest rate and says so, and a past date fails", async () => {
    const offline = await startWorker(options(broken));
    const [latest, past] = await Promise.all([
      offline.send("1 EUR to USD"),
      offline.send("1 EUR to USD on 2020-03-02"),
    ]);
    expect(textOf(latest)).toContain(
      `1 EUR = ${BUNDLED_RATES.USD} USD (ECB reference rate of ${BUNDLED_DATE}, from the bundled table`,
    );
    expect(outcomeOf(past)).toEqual(["failed", expect.stringContaining("cannot look up the rate of 2020-03-02")]);
  });
});
