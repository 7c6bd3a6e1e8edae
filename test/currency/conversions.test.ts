import { Decimal } from "decimal.js";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BUNDLED_DATE, BUNDLED_RATES } from "../../src/currency/rates/bundled.ts";
import { calculate } from "../../src/currency/rates/money.ts";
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
  ["100 FRF to EUR", "no rate for FRF (French Franc)"],
  ["100 EUR to XYZ", "XYZ is no currency"],
  ["100 AED to EUR on 2005-03-03", "no rate for AED (United Arab Emirates Dirham) on 2005-03-03"],
  ["100 USD to EUR on 2999-01-01", "cannot forecast"],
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

test("all of the ECB's currencies take one request, which is made once", async () => {
  const [service, to] = [frankfurter(), Object.keys(BUNDLED_RATES).filter((code) => code !== "USD")];
  const fresh = await startWorker(options(service));
  for (const amount of [1, 2])
    expect(conversionsOf(await fresh.send([{ data: { amount, from: "USD", to } }]))).toHaveLength(28);
  expect(service.requests).toEqual(["/v2/rates?providers=ECB"]);
});

test("a server that has only /v2/rate converts, and says that it has no periods", async () => {
  const older = await startWorker(options(frankfurter({ pairsOnly: true })));
  expect(textOf(await older.send("300 USD to EUR and JPY"))).toMatch(/240.00 EUR.*\n.*42,120 JPY/);
  expect(textOf(await older.send("1 EUR to USD on 2025-03-03"))).toContain("1.05 USD");
  expect(textOf(await older.send("average EUR to USD in 2025"))).toContain("does not serve ranges of days");
});

test.each([
  ["10 EUR to EUR", "10 EUR = 10.00 EUR."],
  ["120.5 USD to EUR", `120.50 USD = 96.40 EUR, at 1 USD = 0.8 EUR (ECB reference rate of ${LATEST}).`],
  ["500 AED to EUR", `500 AED = 125.00 EUR, at 1 AED = 0.25 EUR (Banca d'Italia reference rate of ${LATEST}).`],
  ["EUR to RUB", `1 EUR = 100.1 RUB (Frankfurter's blended rate of ${LATEST}).`],
])("answers %j", async (said, answer) => {
  expect(outcomeOf(await agent.send(said))).toEqual(["completed", answer]);
});

test("adds up several amounts, and says if one is left out", async () => {
  expect(textOf(await agent.send("100 USD and 150 CAD to EUR"))).toMatch(
    /= 80.00 EUR.*\n.*= 100.00 EUR.*\nTotal: 180.00 EUR\.$/,
  );
  expect(textOf(await agent.send("100 USD, 150 CAD and 5 FRF to EUR"))).toMatch(
    /Total of those that I could convert: 180.00 EUR.\n.*FRF/,
  );
});

test("a data part's text adds to it, and must not contradict it", async () => {
  const send = (text) => agent.send([{ data: { amount: "105", from: "USD", to: "EUR" } }, { text }]);
  expect(textOf(await send("on 2025-03-03"))).toContain("100.00 EUR");
  expect(textOf(await send("Please convert this for ACME."))).toContain("84.00 EUR");
  expect(textOf(await send("Convert 105.00 USD to EUR"))).toContain("84.00 EUR");
  expect(outcomeOf(await send("to GBP"))).toEqual(["input-required", expect.stringContaining('differ in "to"')]);
  expect((await send("gestern")).status.state).toBe("input-required");
});

describe.each([
  ["is busy", Object.assign(frankfurter(), { busy: true })],
  ["hangs", () => new Promise(() => {})],
  ["answers nonsense", () => new Response("<html>")],
])("when the rate service %s", (_, broken) => {
  test("the bundled table gives the latest rate and says so, and a past date fails", async () => {
    const offline = await startWorker(options(broken));
    const [latest, past, other] = await Promise.all([
      offline.send("1 EUR to USD"),
      offline.send("1 EUR to USD on 2020-03-02"),
      offline.send("1 EUR to AED"),
    ]);
    expect(textOf(latest)).toContain(
      `1 EUR = ${BUNDLED_RATES.USD} USD (ECB reference rate of ${BUNDLED_DATE}, from the bundled table`,
    );
    expect(outcomeOf(past)).toEqual(["failed", expect.stringContaining("cannot look up the rate of 2020-03-02")]);
    expect(outcomeOf(other)).toEqual(["failed", expect.stringContaining("the bundled rates have no AED")]);
  });
});

test.each([
  ["a 404", () => Response.json({ status: 404, message: "not found" }, { status: 404 })],
  ["an empty list", () => Response.json([])],
])("%s from the rate service is not remembered", async (_, fault) => {
  const [service, state] = [frankfurter(), { isFaulty: true }];
  const hosts = { "rates.test": (request) => (state.isFaulty ? fault() : service(request)) };
  const worker = await startWorker({ script: "currency", vars: { RATES_URL: "http://rates.test" }, hosts });
  await worker.send("100 AED to EUR");
  state.isFaulty = false;
  expect(textOf(await worker.send("100 AED to EUR"))).toMatch(/^100 AED = /);
});
