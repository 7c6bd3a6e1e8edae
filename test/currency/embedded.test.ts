import * as fc from "fast-check";
import { expect, test } from "vitest";
import { conversations, play } from "../../eval/play.ts";
import { nextAction } from "../../src/currency/embedded/dialogue.ts";
import { EMPTY_STATE } from "../../src/currency/embedded/dialogue-state.ts";
import { frankfurter, LATEST } from "../support/frankfurter.ts";
import { useWorker } from "../support/worker.ts";

const agent = useWorker({
  script: "currency",
  vars: { RATES_URL: "http://rates.test" },
  hosts: { "rates.test": frankfurter() },
});
function move(...texts) {
  const next = texts.reduce(({ frame }, text) => nextAction(frame, text, "2026-12-21"), { frame: EMPTY_STATE });
  return { ...next, convert: next.calls?.[0].args };
}

test("gets every conversation of the evaluation right", async () => {
  const results = [];
  for (const turns of conversations)
    results.push(await play(turns, (params) => agent.call("message/send", params), LATEST));
  expect(results.filter(({ verdict }) => verdict !== "right")).toEqual([]);
  expect(results.length).toBeGreaterThanOrEqual(150);
});

const LOCALES =
  `en-US en-GB en-IN en-ZA de-DE de-CH de-AT fr-FR fr-CH fr-CA es-ES es-MX it-IT pt-BR pt-PT nl-NL sv-SE nb-NO fi-FI pl-PL cs-CZ
  ru-RU tr-TR ja-JP zh-CN hi-IN mr-IN bn-BD ar-EG fa-IR he-IL th-TH-u-nu-thai ja-JP-u-nu-fullwide`.split(/\s+/);

test("reads back an amount in any locale's format exactly, or asks with it among the choices", async () => {
  const amounts = fc.record({
    whole: fc.oneof(fc.nat(2000), fc.maxSafeNat()),
    decimals: fc.stringMatching(/^\d{0,3}[1-9]$|^$/),
    negative: fc.boolean(),
  });
  let asked = 0;
  const property = fc.property(
    amounts,
    fc.constantFrom(...LOCALES),
    fc.boolean(),
    ({ whole, decimals, negative }, locale, asMoney) => {
      const amount = `${negative && whole > 0 ? "-" : ""}${whole}${decimals && `.${decimals}`}`;
      const style = asMoney ? { style: "currency", currency: "CHF", currencyDisplay: "code" } : {};
      const written = new Intl.NumberFormat(locale, { ...style, maximumFractionDigits: 4 }).format(amount);
      const { convert, frame, outcome } = move(`Convert ${written}${asMoney ? "" : " CHF"} to EUR`);
      if (convert)
        return void expect([written, convert]).toMatchObject([written, { amount, from: "CHF", to: ["EUR"] }]);
      asked++;
      expect([written, outcome.status, frame.amount?.values]).toEqual([
        written,
        "input_required",
        expect.arrayContaining([amount]),
      ]);
    },
  );
  await fc.assert(property, { seed: 11, numRuns: 3000 });
  expect(asked).toBeLessThan(300);
});

test("makes a move for any text, in any state", async () => {
  const words = conversations.flat().flatMap(([said]) => said.split(" "));
  const text = fc
    .array(fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...words) }, fc.string({ unit: "binary" })))
    .map((parts) => parts.join(" "));
  const property = fc.property(fc.array(text, { maxLength: 4 }), (texts) => {
    let frame = EMPTY_STATE;
    for (const said of texts) {
      const next = nextAction(frame, said, "2026-12-21");
      expect(next.outcome?.message ?? next.calls[0].name).toBeTruthy();
      frame = JSON.parse(JSON.stringify(next.frame));
    }
  });
  await fc.assert(property, { seed: 12, numRuns: 1000 });
});

test.each([
  ["yesterday", "2026-12-20"],
  ["last Friday", "2026-12-18"],
  ["on Tuesday", "2026-12-15"],
  ["3 days ago", "2026-12-18"],
  ["two weeks ago", "2026-12-07"],
  ["on 3 March", "2026-03-03"],
  ["on the first of March 2024", "2024-03-01"],
  ["the day before yesterday", undefined],
  ["from 1 to 5 March 2025", undefined],
  ["6 months ago", "2026-06-21"],
  ["a year from now", "2027-12-21"],
  ["in 6 months", "2027-06-21"],
  ["at the end of last month", "2026-11-30"],
  ["on the last day of Q3", "2026-09-30"],
])("reads %j as %s", (when, date) => {
  const { convert } = move(`100 USD to EUR ${when}`);
  expect(convert).toEqual(date && { amount: "100", from: "USD", to: ["EUR"], date });
});

test.each([
  ["500 TRY to EUR", "TRY"],
  ["500 try to eur", "TRY"],
  ["TRY 500 in EUR", "TRY"],
  ["500 won in EUR", "KRW"],
  ["R$500 in EUR", "BRL"],
  ["500 reais in EUR", "BRL"],
  ["R500 in EUR", "ZAR"],
  ["500 zł in EUR", "PLN"],
  ["Rs. 500 in EUR", "INR"],
  ["kindly convert Rs. 500 in EUR", "INR"],
  ["500 TL in EUR", "TRY"],
  ["500 Try to Eur", "TRY"],
  ["500 NIS in EUR", "ILS"],
  ["₹500 in EUR", "INR"],
  ["500 Swedish kronor in EUR", "SEK"],
  ["A$500 in EUR", "AUD"],
  ["a $500 ticket in EUR", "USD"],
  ["S$500 in EUR", "SGD"],
  ["500 New Zealand dollars in EUR", "NZD"],
  ["500 yuan in EUR", "CNY"],
  ["500 shekels in EUR", "ILS"],
])("reads the currency of %j as %s", (text, from) => {
  expect(move(text).convert).toMatchObject({ amount: "500", from, to: ["EUR"] });
});

test.each([
  ["average EUR to USD rate in June 2025", "average 2025-06-01 2025-06-30"],
  ["EUR/USD avg Jun 2025", "average 2025-06-01 2025-06-30"],
  ["mean EUR to USD rate for 2025-06", "average 2025-06-01 2025-06-30"],
  ["Q3 2025 average EUR to USD", "average 2025-07-01 2025-09-30"],
  ["average EUR to USD Q3 25", "average 2025-07-01 2025-09-30"],
  ["average EUR to USD in the third quarter of 2025", "average 2025-07-01 2025-09-30"],
  ["average EUR to USD H1 2025", "average 2025-01-01 2025-06-30"],
  ["average EUR to USD 2024", "average 2024-01-01 2024-12-31"],
  ["average EUR to USD last month", "average 2026-11-01 2026-11-30"],
  ["average EUR to USD over the last month", "average 2026-11-21 2026-12-21"],
  ["average EUR to USD last week", "average 2026-12-14 2026-12-20"],
  ["average EUR to USD year to date", "average 2026-01-01 2026-12-21"],
  ["average EUR to USD from January to March 2025", "average 2025-01-01 2025-03-31"],
  ["average EUR to USD between 2025-01-06 and 2025-02-14", "average 2025-01-06 2025-02-14"],
  ["average EUR to USD from 3 to 14 March 2025", "average 2025-03-03 2025-03-14"],
  ["EUR to USD 52-week high", "high 2025-12-22 2026-12-21"],
  ["lowest EUR to USD in 6 months", "low 2026-06-21 2026-12-21"],
  ["highest EUR to USD since March 2024", "high 2024-03-01 2026-12-21"],
  ["EUR to USD trend over the last 30 days", "trend 2026-11-21 2026-12-21"],
  ["How has the euro moved against the dollar this year?", "trend 2026-01-01 2026-12-31"],
  ["EUR USD 5 year chart", "trend 2021-12-21 2026-12-21"],
  ["EURUSD 1y", "trend 2025-12-21 2026-12-21"],
  ["average EUR to USD for Q3 last year", "average 2025-07-01 2025-09-30"],
  ["average EUR to USD in Q3 2025 || and the previous quarter?", "average 2025-04-01 2025-06-30"],
  ["average EUR to USD || 2025", "average 2025-01-01 2025-12-31"],
  ["EUR to USD chart || last two weeks", "trend 2026-12-07 2026-12-21"],
  ["EUR to USD in June 2025 || the average", "average 2025-06-01 2025-06-30"],
  ["average EUR to USD in June 2025 || and in July?", "average 2025-07-01 2025-07-31"],
  ["average EUR to USD in 2025 || and 2024?", "average 2024-01-01 2024-12-31"],
  ["average EUR to USD in 2025 || and the high?", "high 2025-01-01 2025-12-31"],
])("reads %j as the %s", (said, expected) => {
  const [measure, start, end] = expected.split(" ");
  expect(move(...said.split(" || ")).convert).toEqual({ from: "EUR", to: ["USD"], measure, start, end });
});

test.each([
  [["average EUR to USD", "30 days"], { measure: "average", start: "2026-11-21", end: "2026-12-21" }],
  [["average EUR to USD in June '25"], { start: "2025-06-01", end: "2025-06-30", amount: undefined }],
  [["average EUR to USD in March 2025", "and the month before?"], { start: "2025-02-01", end: "2025-02-28" }],
  [["highest EUR to USD in Q3 '24", "and a year earlier"], { measure: "high", start: "2023-07-01", end: "2023-09-30" }],
  [
    ["How did the euro move against the yen in 2025?"],
    { measure: "trend", from: "EUR", to: ["JPY"], start: "2025-01-01" },
  ],
  [["Did the euro fall against the yen in 2025?"], { measure: "trend", start: "2025-01-01" }],
  [["EUR to USD trend", "a year"], { measure: "trend", start: "2025-12-21" }],
  [["average EUR to USD for Jun-25"], { start: "2025-06-01", end: "2025-06-30" }],
  [["100 USD to EUR. The meeting is on Friday"], { status: "input_required" }],
  [["100 USD to EUR for Friday's meeting", "today"], { date: "2026-12-21" }],
  [["100 USD to EUR, we need to use Friday"], { date: "2026-12-18" }],
  [["I was in Paris on Friday. 100 USD to EUR"], { date: "2026-12-18" }],
])("understands %j", (texts, request) => {
  const { convert, outcome } = move(...texts);
  expect(convert ?? outcome).toMatchObject(request);
});

test("each of several requests keeps its own day, also when they are tried again", () => {
  const { calls } = move("100 USD to EUR on 3 March 2025 and 5 GBP to JPY now", "try again");
  expect(calls.map(({ args }) => args.date)).toEqual(["2025-03-03", undefined]);
});
