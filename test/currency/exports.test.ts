import * as fc from "fast-check";
import { strToU8, zipSync } from "fflate";
import Papa from "papaparse";
import readXlsxFile from "read-excel-file/node";
import { expect, test } from "vitest";
import writeXlsxFile from "write-excel-file/node";
import { WORKBOOK_TYPE } from "../../src/currency/csv/open-file.ts";
import { idsOf, outcomeOf, textOf } from "../support/client.ts";
import { ecbRates, frankfurter } from "../support/frankfurter.ts";
import { startWorker, useWorker } from "../support/worker.ts";

/** Files in the layouts that banks and expense tools export. On 2025-03-03 a euro is 1.05 USD and 0.83 GBP. */

const agent = useWorker({
  script: "currency",
  vars: { RATES_URL: "http://rates.test" },
  hosts: { "rates.test": frankfurter() },
});
const send = (content, { text = "convert to EUR", mimeType = "text/csv", to = agent } = {}) =>
  to.send([
    { kind: "text", text },
    { kind: "file", file: { name: "a.csv", mimeType, bytes: Buffer.from(content).toString("base64") } },
  ]);
const totalOf = (task) => /^Total: (\S+) EUR/.exec(textOf(task))?.[1] ?? textOf(task);
const choicesOf = (task) => task.status.message.metadata?.ui.choices;
const D = "2025-03-03";

const DATEV = `"EXTF";700;21;"Buchungsstapel";13;20250401120000000;;"RE";"";"";1001;1;20240701;4;20250301;20250331;"März";"";1;0;0;"USD";;"";;;"03"
Umsatz (ohne Soll/Haben-Kz);Soll/Haben-Kennzeichen;WKZ Umsatz;Kurs;Basis-Umsatz;WKZ Basis-Umsatz;Konto;Gegenkonto (ohne BU-Schlüssel);BU-Schlüssel;Belegdatum;Belegfeld 1;Skonto;Buchungstext;Leistungsdatum
210,00;"S";"";;;"";4400;1200;"";0303;"RE1";;"Hotel, Bern";
105,00;"H";"";;;"";4400;1200;"";303;"RE2";;"Gutschrift";
50,00;"S";"EUR";;;"";4400;1200;"";1703;"RE3";;"Taxi";`;

test.each([
  [
    "signed amounts beside a side",
    `Details,Posting Date,Description,Amount (USD)\nDEBIT,${D},Rent,-105.00\nCREDIT,${D},Client,315.00`,
    "200.00",
  ],
  [
    "a reverted row",
    `Type,Started Date,Amount,Currency,State\nCARD,${D},-105,USD,COMPLETED\nCARD,${D},-21,USD,REVERTED`,
    "-100.00",
  ],
  ["net plus tax", `Datum;Netto;Steuerbetrag;Brutto;Währung\n03.03.2025;100,00;5,00;105,00;USD`, "100.00"],
  [
    "a dated total",
    `Datum;Text;Betrag;Währung\n${D};a;42,00;USD\n${D};b;63,00;USD\n${D};Gesamtbetrag;105,00;USD`,
    "100.00",
  ],
  [
    "a total in an unknown word",
    `Date,Text,Amount (EUR)\n${D},a,1.10\n${D},b,2.25\n${D},c,4.00\n${D},Yhteensä,7.35`,
    "7.35",
  ],
  [
    "subtotals",
    `Date,Text,Amount (EUR)\n${D},a,1\n${D},b,2\n${D},Ergebnis,3\n${D},c,4\n${D},d,6\n${D},Ergebnis,10\n${D},Gesamtergebnis,13`,
    "13.00",
  ],
  ["a total at the top", `Date,Text,Amount (EUR)\n${D},Total,7\n${D},a,3\n${D},b,4`, "7.00"],
  ["a fuel station", `Date,Merchant,Amount,Currency\n${D},Hotel,42,USD\n${D},TOTAL,63,USD`, "100.00"],
  [
    "a balance and two dates",
    `Buchung;Valuta;Saldo;Währung;Betrag;Währung\n${D};${D};900,00;EUR;-100,00;EUR\n${D};${D};880,00;EUR;-20,00;EUR`,
    "-120.00",
  ],
  [
    "a title whose words are like headings",
    `Umsatzanzeige;Datei erstellt am: 01.04.2025\n\nBuchung;Valuta;Saldo;Währung;Betrag;Währung\n${D};${D};900,00;EUR;-100,00;EUR`,
    "-100.00",
  ],
  [
    "a fuel station that equals the row above and moves the balance",
    `Date,Text,Amount (EUR),Balance\n${D},Shop,-50,950\n${D},TOTAL,-50,900`,
    "-100.00",
  ],
  [
    "a debit that equals the other rows and moves the balance",
    `Date,Debit (EUR),Credit (EUR),Balance\n${D},10,,990\n${D},,30,1020\n${D},60,,960\n${D},40,,920`,
    "80.00",
  ],
  [
    "a total with no balance, in an account that opened empty",
    `Date,Text,Amount (EUR),Balance\n${D},a,3,3\n${D},b,4,7\n${D},Total,7,`,
    "7.00",
  ],
  ["one unknown state beside a void one", `Date,Amount (EUR),Status\n${D},10,Ausgeführt\n${D},25,Abgelehnt`, "10.00"],
  ["a pending row of nothing", `Date,Amount (EUR),Status\n${D},10,Completed\n${D},0,Pending`, "10.00"],
  ["two currency columns", `Datum;Saldo;Währung;Betrag;Währung\n${D};900,00;EUR;105,00;USD`, "100.00"],
  ["dates that cannot matter", "Abrechnungsdatum;Reisetag;Betrag;Währung\n03/04/2025;01/02/2025;5,00;EUR", "5.00"],
  [
    "unknown headings and a balance",
    `a,b,c,d\n${D},EUR,1.50,11.50\n${D},EUR,2.00,13.50\n${D},EUR,4.25,17.75\n${D},EUR,1.00,18.75`,
    "8.75",
  ],
  [
    "debits and credits apart",
    `Date,Paid out (USD),Paid in (USD),Balance\n${D},126.00,,874\n${D},,21.00,895`,
    "100.00",
  ],
  ["a card that is called credit", `Date,Payment method,Amount (EUR)\n${D},Credit,5\n${D},Debit,7`, "12.00"],
  ["a first line of settings", DATEV, "150.00"],
  ["a country before a symbol", `Date,Amount\n${D},US$105.00\n${D},US $ 210`, "300.00"],
  [
    "a foreign amount beside its own",
    `Datum;Betrag;Währung;Fremdwährungsbetrag;Fremdwährung\n${D};105,00;USD;2500,00;CZK`,
    "100.00",
  ],
  [
    "signed amounts in two columns with unknown headings",
    `Datum;Gutschrift in USD;Lastschrift in USD\n${D};;-21.00\n${D};126.00;`,
    "100.00",
  ],
  ["prices and their totals", "Item,Qty,Unit price,Line total\nDesk,2,€10.00,€20.00", "20.00"],
  ["a date that is called Valuta", `Buchung;Valuta;Betrag\n${D};${D};105,00 USD`, "100.00"],
  ["a column for each currency", `Date,GBP,USD\n${D},-83.00,\n${D},,-105.00`, "-200.00"],
  [
    "an amount that only some rows have",
    `Datum;Betrag;Soll;Haben;Währung\n${D};;-5,00;;EUR\n${D};8,00;-8,00;;EUR\n${D};;;20,00;EUR`,
    "7.00",
  ],
  ["a currency's name in a heading", `Date;Débit euros;Crédit euros\n${D};9,00;\n${D};;2,00`, "7.00"],
  ["sides in Portuguese", `Data;Tipo;Valor (EUR)\n${D};Débito;9,00\n${D};Crédito;2,00`, "7.00"],
  ["a column of signs", `Datum;Vorzeichen;Betrag (EUR)\n${D};-;9,00\n${D};+;2,00`, "7.00"],
  ["a column that marks only credits", `Date,Amount (EUR),\n${D},9.00,\n${D},2.00,CR`, "7.00"],
  ["countries and dashes", `Date,Amount (EUR),Country,Memo,State\n${D},9,CR,-,OK\n${D},2,CR,-,NY`, "11.00"],
  ["sides in the amount's cell", `Datum;Umsatz (EUR)\n${D};9,00 S\n${D};2,00 H\n${D};1,50 Cr`, "5.50"],
  ["states in capitals", `Date,Amount (EUR),Result\n${D},9,PAYMENT_SETTLED\n${D},2,PAYMENT_REFUSED`, "9.00"],
  ["a flag for void rows", `Date,Amount (EUR),Voided\n${D},9,false\n${D},2,true`, "9.00"],
  ["a status of something else", `Date,Amount (EUR),Receipt status\n${D},9,Attached\n${D},2,Missing`, "11.00"],
  [
    "a total for each sign",
    `Date,Text,Amount (EUR)\n${D},a,-1\n${D},b,-5\n${D},c,20\n${D},Total debits,-6\n${D},Total credits,20`,
    "14.00",
  ],
  [
    "a payment that mentions a balance",
    `Date,Text,Amount (EUR)\n${D},a,1\n${D},Interest on previous balance,5\n${D},b,20`,
    "26.00",
  ],
  ["a flag for success", `Date,Amount (EUR),Successful\n${D},9,true\n${D},2,false`, "9.00"],
  ["a booking day that is still open", `Buchungstag;Umsatz in USD\noffen;-20,00\n03.03.2025;-105,00`, "-100.00"],
  [
    "an account in each currency, one below the other",
    `Account,USD\nDate,Text,Amount\n${D},a,105.00\n\nAccount,GBP\nDate,Text,Amount\n${D},b,83.00`,
    "200.00",
  ],
  [
    "a balance for each day",
    `Datum;Text;Betrag (EUR)\n${D};Anfangsbestand;1000\n${D};a;-10\n${D};Tagessaldo;990\n${D};b;-25\n${D};Tagessaldo;965`,
    "-35.00",
  ],
  [
    "a total for each currency",
    `Date,Text,Amount,Currency\n${D},a,84,USD\n${D},b,21,USD\n${D},c,83,GBP\n${D},Total USD,105,USD\n${D},Total GBP,83,GBP`,
    "200.00",
  ],
  [
    "rows that add up by chance",
    `Date,Amount (EUR)${[0, 0.1, 0.2, 0.3, 4, 6, 10, 7].map((n) => `\n${D},${n}`).join("")}`,
    "27.60",
  ],
  ["a receipt that was received", `Date,Amount (EUR),Receipt\n${D},9,Received\n${D},2,Missing`, "11.00"],
  ["an average below a total", `Date,Text,Amount (EUR)\n${D},a,1\n${D},b,5\n${D},Total,6\n${D},Average,3`, "6.00"],
])("reads %s without a question", async (_, content, total) => {
  expect(totalOf(await send(content))).toBe(total);
});

test.each([
  [
    `Zeitstempel,Händler,Betrag,Original Währung,Original Quittung\n${D},Hotel,96.30,CZK,"2,500.00"`,
    undefined,
    "EUR",
    "96.30",
  ],
  [
    `Zeitstempel,Händler,Betrag,Original Währung,Original Quittung\n${D},Hotel,96.30,USD,105.00`,
    undefined,
    "use the Original Quittung column",
    "100.00",
  ],
  [
    "Abrechnungsdatum;Reisetag;Betrag;Währung\n28.02.2025;03.03.2025;105,00;USD",
    ["Abrechnungsdatum", "Reisetag"],
    "reisetag",
    "100.00",
  ],
  [
    `ID,Created on,Source amount (after fees),Source currency,Target amount (after fees),Target currency\n7,${D},105.00,USD,166.00,GBP`,
    ["Source amount (after fees)", "Target amount (after fees)"],
    "target",
    "200.00",
  ],
  [`Date,Gross,Fee,Net,Currency\n${D},105.00,-5.00,100.00,USD`, ["Gross", "Net"], "gross", "100.00"],
  [
    `Date,Text,Amount (EUR)\n${D},a,10\n${D},b,20\n${D},c,30`,
    ["include possible total rows", "exclude possible total rows"],
    "include",
    "60.00",
  ],
  [
    `Date,Amount (EUR),Status\n${D},10,Booked\n${D},25,Pending`,
    ["include pending rows", "exclude pending rows"],
    "leave out the pending ones",
    "10.00",
  ],
  [
    `Date,Type,Amount (EUR)\n${D},Purchase,10\n${D},Refund,3`,
    ["credits are negative", "keep the signs"],
    "negative",
    "7.00",
  ],
  [
    `Date,Amount (EUR),Balance\n${D},10,90\n${D},25,115\n${D},5,110`,
    ["row 2 is a debit", "row 2 is a credit"],
    "debit",
    "-10.00",
  ],
  [
    `Date,Spent (EUR),Received (EUR)\n${D},10,\n${D},,3`,
    ["Spent (EUR) minus Received (EUR)", "Spent (EUR) plus Received (EUR)"],
    "Spent (EUR) minus Received (EUR)",
    "7.00",
  ],
  [`Date,Amount,Tax,Tip,Total,Currency\n${D},40,4,6,50,EUR`, ["Amount", "Total"], "total", "50.00"],
  ["Invoice,Total,LineAmount,Currency\nA,30,10,EUR\nA,30,20,EUR", ["Total", "LineAmount"], "LineAmount", "30.00"],
  [
    `Datum;Betrag;Originalwährung;Kurs;Währung\n${D};105,00;USD;0,9;CHF`,
    ["Originalwährung", "Währung"],
    "Originalwährung",
    "100.00",
  ],
  [
    `Data;Importo (EUR);Stato\n${D};10;Completato\n${D};25;Rifiutato`,
    ["include rows like row 3", "exclude rows like row 3"],
    "leave it out",
    "10.00",
  ],
  [
    `Date,Amount (EUR),Balance\n${D},90,90\n${D},-40,90\n${D},-40,50\n${D},15,65\n${D},-2,63`,
    ["include unbooked rows", "exclude unbooked rows"],
    "exclude",
    "63.00",
  ],
  ...[
    `${D},Solde initial,100\n${D},a,-3\n${D},b,10\n${D},S O L D E,107`,
    `${D},a,3\n${D},Total travel,3\n${D},b,4`,
    `${D},a,3\n${D},b,4\n${D},Total,7.01`,
  ].map((rows) => [
    `Date,Text,Amount (EUR)\n${rows}`,
    ["include possible total rows", "exclude possible total rows"],
    "exclude",
    "7.00",
  ]),
  [
    `Date,Text,Amount (EUR)\n${D},Hotel,50\n${D},Hotel,-50\n${D},Music,9.99\n${D},Music,9.99`,
    ["include possible total rows", "exclude possible total rows"],
    "count it",
    "19.98",
  ],
  [
    `Date,Document type,Amount (EUR)\n${D},Invoice,10\n${D},Credit note,3`,
    ["credits are negative", "keep the signs"],
    "negative",
    "7.00",
  ],
  [
    `Tarih;Borç/Alacak;Amount (EUR)\n${D};B;10\n${D};A;3`,
    ["row 2 is a debit", "row 2 is a credit", "keep the signs"],
    "debit",
    "7.00",
  ],
  ["Date,Amount (USD)\n25/02/28,104\n25/03/03,105", ["day first", "year first"], "year first", "200.00"],
  [
    `Date,Source fee amount,Source fee currency,Source amount,Source currency,Target amount,Target currency\n${D},0.50,GBP,105.00,USD,82.00,GBP`,
    ["Source amount", "Target amount"],
    "source",
    "100.00",
  ],
  [
    `Date,Amount (EUR),Balance\n${D},-40,60\n${D},-40,60\n${D},15,75`,
    ["include unbooked rows", "exclude unbooked rows"],
    "exclude",
    "-25.00",
  ],
  [
    `Date,Text,Amount (EUR)\n${D},a,1\n${D},b,2\n${D},Mezisoučet,3\n${D},c,4\n${D},d,6\n${D},Mezisoučet,10\n${D},Celkem,13`,
    ["include possible total rows", "exclude possible total rows"],
    "exclude",
    "13.00",
  ],
  [
    `Date,Merchant,Amount (EUR)\n${D},Hotel,50\n${D},Total Wine,50`,
    ["include possible total rows", "exclude possible total rows"],
    "include",
    "100.00",
  ],
  [
    `Date,Type,Amount (EUR)\n${D},Card payment,10\n${D},Declined card payment,3`,
    ["include rows like row 3", "exclude rows like row 3"],
    "exclude",
    "10.00",
  ],
  [
    `Date,Amount (EUR),Decline reason\n${D},10,\n${D},3,Insufficient funds`,
    ["include decline rows", "exclude decline rows"],
    "exclude",
    "10.00",
  ],
  ...[
    `Date,Income/Expense,Amount (EUR)\n${D},Expense,8\n${D},Income,3\n${D},Transfer,2`,
    `Datum;Buchungstext;Betrag (EUR)\n${D};Lastschrift;10,00\n${D};Gutschrift;3,00`,
    `Date,Transaction,Amount (EUR)\n${D},Payment sent,10\n${D},Payment received,3`,
    `Date,Amount (EUR)\n${D},10\n${D},+3`,
  ].map((content) => [content, ["credits are negative", "keep the signs"], "negative", "7.00"]),
])("asks once about %j", async (content, choices, reply, total) => {
  const asked = await send(content);
  expect([asked.status.state, choicesOf(asked)]).toEqual(["input-required", choices]);
  expect(totalOf(await agent.send(reply, idsOf(asked)))).toBe(total);
});

test("the answer names the columns and the rows that were left out, and the user can correct both", async () => {
  const task = await send(
    `Datum;Netto;MwSt;Brutto;Währung;S/H;Status\n${D};10;2;12;EUR;S;ok\n${D};20;4;24;EUR;S;storniert\n${D};5;1;6;EUR;H;ok`,
  );
  expect(textOf(task)).toMatch(
    /^Total: 6.00 EUR.*"Brutto" in the currency of "Währung", dated by "Datum".*Row 3: It is marked "storniert"/s,
  );
  const totals = [];
  for (const text of [
    "Netto",
    "include row 3",
    "don't count rows 2 and 4",
    "credits are positive",
    "no, Brutto please",
    "use the Foo column",
  ])
    totals.push(totalOf(await agent.send(text, { contextId: task.contextId })));
  expect(totals).toEqual(["5.00", "25.00", "20.00", "-20.00", "-24.00", expect.stringContaining('no column "Foo"')]);
});

test("words that pick rows are followed, or get a question", async () => {
  let task = await send(`Date,Net,Amount,Currency${[1, 2, 4, 8, 16].map((n) => `\n${D},1,${n},EUR`).join("")}`, {
    text: "convert to EUR without the hotel",
  });
  const replies = [totalOf(task)];
  for (const text of [
    "all rows",
    "only the USD rows",
    "exclude rows 3 to 5",
    "include row 3 and row 4",
    "ignore the last row",
    "convert the Net column",
  ]) {
    task = await agent.send(text, { contextId: task.contextId });
    replies.push(totalOf(task));
  }
  const asks = expect.stringContaining("Which rows do you mean");
  expect(replies).toEqual([asks, "31.00", asks, "17.00", "23.00", asks, "4.00"]);
});

test("a pending row is left out if the user says not to count it", async () => {
  const asked = await send(`Date,Amount (EUR),Status\n${D},10,Completed\n${D},25,Pending`);
  expect(totalOf(await agent.send("don't count it", idsOf(asked)))).toBe("10.00");
});

test("a total that the rows do not add up to is pointed out", async () => {
  expect(textOf(await send(`Date,Text,Amount (EUR)\n${D},a,1\n${D},b,2\n,Total,9`))).toMatch(
    /^Total: 3.00 EUR.*do not add up to the file's own total in row 4/s,
  );
});

test("the rows of a second table with other columns are named, and not read by the first one's", async () => {
  const content = `Date,Amount,Currency,Balance\n${D},105,USD,500\n\nDate,Balance,Currency,Amount\n${D},700,GBP,83`;
  expect(textOf(await send(content))).toMatch(/^Total: 100.00 EUR.*Row 5: It is in another table/s);
});

test("in an outage, the total names the day of the bundled rates", async () => {
  const to = await startWorker({ script: "currency", vars: { RATES_URL: "http://rates.test" } });
  for (const text of ["to EUR", "to EUR at today's rate"])
    expect(textOf(await send("Amount,Currency\n5,USD", { text, to }))).toContain(
      "each at the rate of 2026-11-23 (ECB reference rates, from the bundled",
    );
});

const date = { value: new Date(D), format: "dd.mm.yyyy" };
const workbook = (sheets) => writeXlsxFile(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data }))).toBuffer();
const sendWorkbook = async (bytes) => send(await bytes, { mimeType: WORKBOOK_TYPE });

test("a workbook comes back as a workbook, after a question about its sheets", async () => {
  const march = [
    ["Date", "Text", "Amount", "Currency"],
    [date, "=1+1", 1.155, "USD"],
  ];
  const asked = await sendWorkbook(
    workbook({ Notes: [["Read me"]], March: march, April: [march[0], [date, "b", 5, "EUR"]] }),
  );
  expect(choicesOf(asked)).toEqual(["March", "April"]);
  const done = await agent.send("march", idsOf(asked));
  const { name, mimeType, bytes } = done.artifacts[1].parts[0].file;
  const [{ sheet, data }] = await readXlsxFile(Buffer.from(bytes, "base64"));
  expect([totalOf(done), name, mimeType, sheet, data[1].slice(0, 5)]).toEqual([
    "1.10",
    "a-EUR.xlsx",
    WORKBOOK_TYPE,
    "March",
    [new Date(D), "=1+1", 1.155, "USD", 1.1],
  ]);
});

test("10,000 rows convert, as CSV and as a workbook", async () => {
  const rows = [
    ["Date", "Value date", "Text", "Amount", "Currency"],
    ...Array.from({ length: 10_000 }, (_, at) => [D, D, `Shop ${at}`, 1.05 * ((at % 7) + 1), "USD"]),
  ];
  const csv = Papa.unparse(rows.map((row) => row.map((cell) => cell.toFixed?.(2) ?? cell)));
  expect([totalOf(await send(csv)), totalOf(await sendWorkbook(workbook({ All: rows })))]).toEqual([
    "39,994.00",
    "39,994.00",
  ]);
});

test.each([
  ["amount_cents,currency\n2450,USD", "text/csv", "in whole units"],
  ["Item,Amount (USD m)\nPayroll,2.5", "text/csv", "in whole units"],
  ["Item,Quantity,Price (USD)\nPens,3,4.00", "text/csv", "do not multiply"],
  ["%PDF-1.7", "application/pdf", "cannot read a PDF. Please send the amounts as a CSV"],
  [Buffer.from("89504e470d0a1a0a", "hex"), "image/png", "cannot read an image"],
  [zipSync({ "xl/worksheets/sheet1.xml": new Uint8Array(13e6) }), WORKBOOK_TYPE, "over 12 MB when it is unpacked"],
  [zipSync({ "xl/worksheets/sheet1.xml": strToU8('<c r="XFD1048576"/>') }), WORKBOOK_TYPE, "over 10,000 rows"],
])("a file that cannot be read gets a sentence (%#)", async (content, mimeType, sentence) => {
  expect(outcomeOf(await send(content, { mimeType }))).toEqual(["input-required", expect.stringContaining(sentence)]);
});

const DAYS = ["2025-02-28", D];

/** The last digits of the amounts are so far apart that no payment is the sum of others, which no reader could tell from a total. */
const payments = fc
  .array(
    fc.record({
      thousands: fc.nat(300),
      isCredit: fc.boolean(),
      day: fc.constantFrom(...DAYS),
      shop: fc.constantFrom("Hotel", "TOTAL", "Sum Sushi", "Taxi, airport"),
    }),
    { minLength: 1, maxLength: 6 },
  )
  .map((list) => list.map((payment, at) => ({ ...payment, cents: payment.thousands * 1000 + 3 ** at })));

const layouts = fc.record({
  german: fc.boolean(),
  signs: fc.constantFrom("signed", "side", "signed side", "two columns", "two unknown columns"),
  currency: fc.constantFrom("column", "heading", "cell", "title"),
  extras: fc.subarray(["id", "balance", "foreign", "tax", "status", "second date", "total"]),
  order: fc.array(fc.nat(), { minLength: 14, maxLength: 14 }),
});

/** Writes payments in dollars as an export would. A debit is positive in every layout. */
function exported(list, { german, signs, currency, extras, order }) {
  const word = (english, deutsch) => (german ? deutsch : english);
  const number = (cents) => (cents / 100).toLocaleString(word("en", "de"), { minimumFractionDigits: 2 });
  const money = (cents) => number(cents) + (currency === "cell" ? " USD" : "");
  const signed = ({ cents, isCredit }) => (isCredit ? -cents : cents);
  const shown = (row) => (signs.startsWith("signed") || row.isTotal ? signed(row) : row.cents);
  // One filled column under an unknown heading has no sign to show.
  const isKnown = signs !== "two unknown columns" || new Set(list.map(({ isCredit }) => isCredit)).size === 1;
  const unit = currency === "heading" ? " (USD)" : "";
  const sum = list.reduce((sum, row) => sum + signed(row), 0);
  const rows = [
    ...list,
    ...(extras.includes("status") ? [{ ...list[0], isVoid: true }] : []),
    ...(extras.includes("total") && list.length > 1
      ? [{ cents: Math.abs(sum), isCredit: sum < 0, day: D, shop: word("Grand total", "Gesamtbetrag"), isTotal: true }]
      : []),
  ];
  let balance = 1_000_000;
  const groups = [
    [[word("Date", "Buchungstag"), ({ day }) => (german ? day.split("-").reverse().join(".") : day)]],
    [[word("Merchant", "Händler"), ({ shop }) => shop]],
    [
      ...(signs.startsWith("two")
        ? [
            [
              (isKnown ? word("Debit", "Soll") : word("Spent", "Auszahlung")) + unit,
              (row) => (row.isCredit ? "" : money(row.cents)),
            ],
            [
              (isKnown ? word("Credit", "Haben") : word("Received", "Einzahlung")) + unit,
              (row) => (row.isCredit ? money(row.cents) : ""),
            ],
          ]
        : [[word("Amount", "Betrag") + unit, (row) => money(shown(row))]]),
      ...(currency === "column" ? [[word("Currency", "Währung"), () => "USD"]] : []),
    ],
    signs.endsWith("side") && [
      [word("Type", "S/H"), (row) => (row.isTotal ? "" : row.isCredit ? word("CREDIT", "H") : word("DEBIT", "S"))],
    ],
    extras.includes("id") && [[word("Reference", "Belegnummer"), (_, at) => 4711 + at]],
    extras.includes("balance") && [
      [
        word("Balance", "Saldo"),
        (row) =>
          number(row.isVoid || row.isTotal ? balance : Object.assign(row, { balance: balance - signed(row) }).balance),
      ],
    ],
    extras.includes("foreign") && [
      [word("Original amount", "Originalbetrag"), (row) => number(row.cents * 23)],
      [word("Original currency", "Originalwährung"), () => "CZK"],
    ],
    extras.includes("tax") && [[word("VAT amount", "Steuerbetrag"), (row) => number(Math.round(row.cents / 6))]],
    extras.includes("status") && [
      ["Status", (row) => (row.isVoid ? word("DECLINED", "Storniert") : word("COMPLETED", "Gebucht"))],
    ],
    extras.includes("second date") && [[word("Value date", "Valuta"), () => "2025-03-04"]],
  ];
  const columns = groups
    .map((group, at) => ({ group, place: order[at] }))
    .filter(({ group }) => group)
    .sort((a, b) => a.place - b.place)
    .flatMap(({ group }) => group);
  const lines = rows.map((row, at) => {
    const cells = columns.map(([, cell]) => cell({ ...row }, at));
    balance -= row.isVoid || row.isTotal ? 0 : signed(row);
    return cells;
  });
  const title = currency === "title" ? [[word("Account in USD", "Konto in USD")], []] : [];
  return Papa.unparse([...title, columns.map(([heading]) => heading), ...lines], { delimiter: word(",", ";") });
}

test("one set of payments in any layout gives the right total, or a question", async () => {
  let [runs, asked] = [0, 0];
  const property = fc.asyncProperty(payments, layouts, async (list, layout) => {
    const csv = exported(list, layout);
    const task = await send(csv);
    // Two columns with unknown headings always need a question.
    const counts = Number(layout.signs !== "two unknown columns");
    runs += counts;
    if (choicesOf(task) || textOf(task).startsWith("Which currency")) {
      asked += counts;
      return;
    }
    const cents = list.reduce(
      (sum, { cents, isCredit, day }) => sum + (isCredit ? -1 : 1) * Math.round(cents / ecbRates(day).USD + 1e-9),
      0,
    );
    expect([csv, Number(totalOf(task).replaceAll(",", ""))]).toEqual([csv, cents / 100]);
  });
  await fc.assert(property, { seed: 30, numRuns: 200 });
  expect(asked / runs).toBeLessThan(0.4);
});
