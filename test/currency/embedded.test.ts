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
const move = (text) => nextAction(EMPTY_STATE, text, "2026-12-21");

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
      expect(next.outcome?.message ?? next.convert?.to[0] ?? next.list).toBeTruthy();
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
