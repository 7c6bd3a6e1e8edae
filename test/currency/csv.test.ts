import * as fc from "fast-check";
import Papa from "papaparse";
import { expect, test } from "vitest";
import { idsOf, outcomeOf, textOf } from "../support/client.ts";
import { daysFrom, ecbRates, frankfurter } from "../support/frankfurter.ts";
import { calling, openAi } from "../support/openai.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const rates = frankfurter();
const options = { script: "currency", vars: { RATES_URL: "http://rates.test" }, hosts: { "rates.test": rates } };
const agent = useWorker(options);
const file = (content, mimeType = "text/csv") => ({
  kind: "file",
  file: { name: "../my expenses.csv", mimeType, bytes: Buffer.from(content).toString("base64") },
});
const send = (content, text = "convert to EUR", to = agent) => to.send([{ kind: "text", text }, file(content)]);
const returned = (task) => Buffer.from(task.artifacts[1].parts[0].file.bytes, "base64").toString();

/** 100.00 and 2,000.00 euros. */
const CLEAN = "date,what,amount,currency\n2025-02-28,Café,104.00,USD\n2025-03-03,Hotel,1660.00,GBP\n";
const GERMAN = "Betrag;Währung;Datum;Was\r\n104,00;USD;28.02.2025;Café\r\n1.660,00;GBP;03.03.2025;Hotel\r\n";
const TOTAL = /^Total: 2,100.00 EUR, for 2 rows in USD and GBP/;

test("gives the file back with each row at its own day's rate, and can do so again for another currency", async () => {
  const task = await send(CLEAN);
  expect(textOf(task)).toBe(
    `Total: 2,100.00 EUR, for 2 rows in USD and GBP, each at its own day's rate (ECB reference rates).\nI converted "amount", dated by "date".`,
  );
  expect(task.artifacts[1].parts[0].file.name).toBe("my-expenses-EUR.csv");
  expect(returned(task).split("\n")).toEqual([
    "date,what,amount,currency,Amount (EUR),Rate,Rate date,Source,Problem",
    "2025-02-28,Café,104.00,USD,100.00,0.96153846,2025-02-28,ECB reference rate,",
    "2025-03-03,Hotel,1660.00,GBP,2000.00,1.2048193,2025-03-03,ECB reference rate,",
    "",
  ]);
  const { contextId } = task;
  expect(textOf(await agent.send("and in USD?", { contextId }))).toMatch(/^Total: 2,204.00 USD/);
  expect(textOf(await agent.send("300 USD to EUR", { contextId }))).toMatch(/^300 USD = 240.00 EUR/);
});

test.each([
  ["a BOM", `\uFEFF${CLEAN}`],
  ["UTF-16", Buffer.from(`\uFEFF${CLEAN.replaceAll(",", "\t")}`, "utf16le")],
  ["big-endian UTF-16 with no BOM", Buffer.from(CLEAN, "utf16le").swap16()],
  ["Windows-1252, semicolons and decimal commas", Buffer.from(GERMAN, "latin1")],
  [
    "a title and blank rows",
    `Expenses, March 2025\nExported;01.04.2025\n\n${GERMAN.replace("Café\r\n", "Café\n;;;\n\n")}`,
  ],
  ["a stray NUL", CLEAN.replace("Hotel", "Ho\0tel")],
  ["no header", CLEAN.replace(/.*\n/, "")],
  ["headings in an unknown language", CLEAN.replace(/.*/, "päivä,mikä,määrä,raha")],
  ["symbols and months' names", 'Day,Item,Cost\n28-Feb-25,Café,$104\n"March 3, 2025",Hotel,"£1,660.00"'],
  [
    "American dates with times",
    CLEAN.replace("2025-02-28", "2/28/2025 9:30 AM").replace("2025-03-03", "3/3/2025 0:00"),
  ],
  ["Excel's day numbers", CLEAN.replace("2025-02-28", "45716").replace("2025-03-03", "45719")],
  [
    "other columns of numbers",
    "ID,Date,Qty,VAT amount,Amount,Ccy,What\n1,2025-02-28,1,4.00,104,usd,Café\n2,2025-03-03,2,9.00,1660, gbp ,Hotel",
  ],
])("reads a file with %s", async (_, content) => {
  const task = await send(content);
  expect(textOf(task)).toMatch(TOTAL);
  expect(returned(task)).toContain("Café");
});

test("keeps a file's delimiter and decimal mark", async () => {
  expect(returned(await send(GERMAN))).toContain(
    "104,00;USD;28.02.2025;Café;100,00;0,96153846;2025-02-28;ECB reference rate;\r\n",
  );
});

test("reads a table that is pasted, or that comes with Excel's media type and no words", async () => {
  expect(textOf(await agent.send(`Convert these, please, to EUR:\n${CLEAN}`))).toMatch(TOTAL);
  const asked = await agent.send([file(CLEAN, "application/vnd.ms-excel")]);
  expect(textOf(asked)).toBe("Which currency shall I convert the file to?");
  expect(textOf(await agent.send("euros", idsOf(asked)))).toMatch(TOTAL);
});

test.each([
  ["date,amount,currency\n03/02/2025,100,USD", '"day first" or "month first"', "month first", "96.15"],
  ["date,amount,currency\n02/03/2025,100,USD", '"day first" or "month first"', "it is DD/MM/YYYY", "96.15"],
  ["date;amount;currency\n2025-03-03;1.050;USD", '"decimals" or "thousands"', "the dot is for thousands", "1,000.00"],
  ["date,net,gross,currency\n2025-03-03,84,105,USD", '"net" or "gross"', "Gross please", "100.00"],
  ["date,Gross (USD),VAT Amount\n2025-03-03,105,5", '"Gross (USD)" or "VAT Amount"', "gross", "100.00"],
  ["Invoice Dt,Due Date,Amount (USD)\n20250303,20250228,105", "Which column holds the date", "invoice", "100.00"],
  ["date,amount\n2025-03-03,105", "Which currency are", "dollars", "100.00"],
])("asks about %j, and goes on with the reply", async (content, question, reply, total) => {
  const asked = await send(content);
  expect(outcomeOf(asked)).toEqual(["input-required", expect.stringContaining(question)]);
  expect(textOf(await agent.send("no idea", idsOf(asked)))).toContain(question);
  expect(textOf(await agent.send(reply, idsOf(asked)))).toContain(`Total: ${total} EUR`);
});

test.each([
  ["Date,Amount (USD),Original Amount,Original Currency,Cleared\n2025-03-03,105.00,15800,JPY,R", "100.00"],
  ["Date,Amount,Original Amount,Original Currency\n2025-03-03,$105.00,15800,JPY", "100.00"],
  ['Item,Importe MXN\nHotel,"$2,100.00"', "100.00"],
  ["Expenses in CAD\n\nItem,Amount\nHotel,$150.00", "100.00"],
  ["Datum;Betrag;S/H;Währung\n03.03.2025;126,00;S;USD\n03.03.2025;21,00;H;USD", "100.00"],
  ["Item,Amount (USD)\nHotel,150.00 DR\nRefund,25.00 CR\nTotal expenses,125.00\n,125.00", "100.00"],
  ["Date,Item,Amount (USD)\n2025-03-03,Opening balance,9\n2025-03-03,Total Wine,105\n2025-03-03,Total,105", "100.00"],
  ["Date,Amount (USD)\n2025-03-03,105\nDate,Amount (GBP)\n2025-03-03,83", "200.00"],
  ['Date,Item,Amount (USD)\n2025-03-03,"Le Bistro" dinner,105', "100.00"],
])("the total of %j is %s", async (content, total) => {
  expect(textOf(await send(content))).toContain(`Total: ${total} EUR`);
});

test.each([
  ["Convert this file to EUR", "2,100.00 EUR"],
  [
    "Here are my latest 2 expenses of March, up to 3 March 2025. Convert them to euros, I need it today",
    "2,100.00 EUR",
  ],
  ["convert to EUR, each row at its own day's rate", "2,100.00 EUR"],
  ["convert to EUR at the rate of 3 March 2025", "2,099.05 EUR"],
  ["convert to EUR at the latest rate", "2,067.11 EUR"],
  ["convert to EUR || at the end of February 2025", "2,124.39 EUR"],
  ["convert to EUR on 2025-03-03 || now use each row's own date", "2,100.00 EUR"],
  ["convert to EUR || 5 CHF to JPY || now convert the file to USD", "2,204.00 USD"],
  ["convert to EUR at the June 2025 rate", "?"],
  ["convert to EUR at a rate of 0.95", "?"],
  ["convert to EUR, excluding the GBP rows", "?"],
  ["convert to EUR gestern", "?"],
  ["convert to EUR || at the average of Q1 2025", "?"],
])("with the words %j it gives %s", async (said, total) => {
  const [first, ...later] = said.split(" || ");
  let task = await send(CLEAN, first);
  for (const text of later) task = await agent.send(text, { contextId: task.contextId });
  expect(outcomeOf(task)).toEqual([total === "?" ? "input-required" : "completed", expect.stringContaining(total)]);
});

test("a choice is stated, and can be taken back", async () => {
  const task = await send("date,amount,currency\n03/02/2025,100,USD", "to EUR, dates are day first");
  expect(textOf(task)).toContain("I read the dates day first.");
  expect(textOf(await agent.send("sorry, month first", { contextId: task.contextId }))).toContain("Total: 96.15 EUR");
});

test("names each row that it cannot convert, and leaves it out of the total", async () => {
  const bad = [
    "2025-03-03,a,n/a,USD",
    "2025-03-03,b,5,XYZ",
    "2025-02-30,c,5,USD",
    ",d,5,USD",
    "2999-01-01,e,5,USD",
    "2025-03-03,f,1,200.00,USD",
    ",Total,1764.00,",
    "2025-03-03,g,5,kr",
  ];
  const task = await send(CLEAN + bad.join("\n"));
  expect(textOf(task).split("\n")).toEqual([
    expect.stringContaining("Total: 2,100.00 EUR, for 2 of 10 rows"),
    'I converted "amount", dated by "date".',
    "Not converted, and not in the total:",
    '- Row 4: I cannot read the amount "n/a".',
    '- Row 5: I cannot read the currency "XYZ".',
    '- Row 6: I cannot read the date "2025-02-30".',
    "- Row 7: It has no date.",
    "- Row 8: 2999-01-01 is in the future, and I cannot forecast a rate.",
    "- Row 9: It has more cells than the header.",
    "- Row 10: It looks like a total or a balance.",
    '- Row 11: "kr" can be several currencies.',
  ]);
});

test.each([
  ["", "no amounts"],
  ["date,amount,currency\n", "no amounts"],
  ["PK\x03\x04", "save it as CSV"],
  [`${CLEAN}2025-03-03,"open,5,USD\n`, "Row 4 has a quotation mark"],
  [CLEAN + "2025-03-03,a,5,USD\n".repeat(10_000), "over 10,000 rows"],
])("refuses a file that it cannot read (%#)", async (content, cause) => {
  expect(outcomeOf(await send(content))).toEqual(["input-required", expect.stringContaining(cause)]);
});

test("every cell comes back as it was, and one that a spreadsheet would run as text", async () => {
  const cell = fc
    .tuple(fc.constantFrom("", "=", "+", "-", "@", " ="), fc.string({ unit: fc.constantFrom(...'ab,;"\n é(') }))
    .map((parts) => `${parts.join("")}x`);
  const cells = await fc.sample(cell, { seed: 20, numRuns: 300 });
  const task = await send(
    Papa.unparse([["date", "what", "amount"], ...cells.map((what) => ["2025-03-03", what, "-$1.05"])], {
      newline: "\n",
    }),
  );
  const rows = Papa.parse(returned(task)).data.slice(1);
  expect(rows.map((row) => row.slice(1, 4))).toEqual(
    cells.map((what) => [what.replace(/^(?=\s*[=+@-])/, "'"), "-$1.05", "-1.00"]),
  );
});

test("a year of rows takes one request for each source", async () => {
  const days = daysFrom("2024-01-02", "2024-12-31");
  const rows = days.flatMap((day) => [`${day},100,USD`, `${day},100,AED`, `${day},5,EUR`]);
  rates.requests.length = 0;
  const converted = Papa.parse(returned(await send(["date,amount,currency", ...rows].join("\n"))), {
    header: true,
  }).data;
  expect(rates.requests.map((path) => /providers=(\w+)/.exec(path)[1])).toEqual(["ECB", "BDI"]);
  const rateOn = (day) => ecbRates(days.findLast((earlier) => earlier <= day && ecbRates(earlier).USD)).USD;
  expect(converted.filter(({ currency }) => currency === "USD").map((row) => row["Amount (EUR)"])).toEqual(
    days.map((day) => (100 / rateOn(day)).toFixed(2)),
  );
});

test("with the service down, it fails and says why", async () => {
  const offline = await startWorker({
    ...options,
    hosts: { "rates.test": Object.assign(frankfurter(), { busy: true }) },
  });
  expect(outcomeOf(await send(CLEAN, "to EUR", offline))).toEqual([
    "failed",
    expect.stringContaining("The bundled rates are of"),
  ]);
});

test("no cell reaches a real model, in that turn or a later one", async () => {
  const model = openAi(({ messages }) =>
    calling("convert_file", { to: ["EUR"], from: null, choices: messages.length > 2 ? ["month first"] : [] }),
  );
  const vars = { ...options.vars, OPENAI_API_KEY: "test-key", OPENAI_BASE_URL: "http://model.test/v1" };
  const real = await startWorker({ ...options, vars, hosts: { ...options.hosts, "model.test": model } });
  const csv = "date,what,amount,currency\n03/02/2025,Secret,104,USD\n03/02/2025,x,Hidden,USD\n03/02/2025,y,0,USD";
  const asked = await send(csv, "convert to EUR", real);
  expect(textOf(await real.send("American", idsOf(asked)))).toMatch(/^Total: 100.00 EUR.*Hidden/s);
  expect(
    textOf(await real.send(`to EUR\n${csv.replace("amount", "Debit 2025")}`, { contextId: asked.contextId })),
  ).toMatch(/^Total: 100.00 EUR/);
  expect(JSON.stringify(model.requests)).not.toMatch(new RegExp(`Secret|Hidden|03/02|${btoa(csv).slice(0, 20)}`));
});
