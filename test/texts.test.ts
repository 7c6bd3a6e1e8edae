import { de } from "langgraph-a2a-worker/texts";
import { expect, test } from "vitest";
import { readConsent } from "../src/graph/interrupts/consent.ts";
import { ENGLISH } from "../src/protocol/sentences.ts";
import { idsOf, message, textOf } from "./support/client.ts";
import { startWorker, useWorker } from "./support/worker.ts";

const texts = { de, "DE-ch": { canceled: "Abgbroche." }, fi: { yes: "joo", no: "eipä" } };
const agent = useWorker({ options: { texts } });
const inLocale = (locale, fields) => ({ metadata: { locale }, ...fields });

test("German has each sentence, with the same placeholders", () => {
  const placeholders = (all) => Object.keys(ENGLISH).map((name) => [name, all[name].match(/\{\w+\}/g)?.sort()]);
  expect(placeholders(de)).toEqual(placeholders(ENGLISH));
});

test.each([
  ["fr", "de", "es", "fr"],
  [undefined, " de_ch ", "es", "de-CH"],
  [7, "not a tag", "en;q=0.5, *, pt-BR;q=0.9", "pt-BR"],
  [undefined, undefined, "*", undefined],
])(
  "the locale comes from the message (%s), the request (%s) or the header (%s)",
  async (own, locale, header, expected) => {
    const params = { message: message("turn", inLocale(own)), metadata: { locale } };
    const task = await agent.with({ "accept-language": header }).call("message/send", params);
    expect(JSON.parse(textOf(task)).locale).toBe(expected);
  },
);

test("a sentence falls back from the region to the language to English", async () => {
  const said = [];
  for (const locale of ["de-CH", "de-AT", "fi", undefined])
    said.push(textOf(await agent.call("tasks/cancel", { id: (await agent.send('ask "?"', inLocale(locale))).id })));
  expect(said).toEqual(["Abgbroche.", de.canceled, ENGLISH.canceled, ENGLISH.canceled]);
  expect(textOf(await agent.send("fail", inLocale("de-CH")))).toMatch(`${de.failed} ${de.error} Anfrage-ID: `);
});

test("without the option, sentences stay English", async () => {
  expect(textOf(await (await startWorker()).send("fail", inLocale("de")))).toMatch(ENGLISH.failed);
});

test("a wait names its time for people, and can be canceled in the word that it offers", async () => {
  const { contextId, status } = await agent.send("steps [86400000]", inLocale("de"));
  expect(status.message.parts[0].text).toMatch(
    /^Die Aufgabe wartet und wird am \d\d\.\d\d\.\d{4}, [\d:]+ UTC fortgesetzt\.$/,
  );
  expect(textOf(await agent.send("Hallo?", inLocale("de", { contextId })))).toContain('"abbrechen"');
  expect(textOf(await agent.send("Abbrechen!", inLocale("de", { contextId })))).toBe(de.canceled);
});

test("a choice in the owner's own translation answers its question", async () => {
  const asked = await agent.send('emit [{"ask":"?","schema":{"type":"boolean"}},{"echo":1}]', inLocale("fi"));
  expect(asked.status.message.metadata.ui.choices).toEqual(["joo", "eipä"]);
  expect(textOf(await agent.send("JOO", idsOf(asked)))).toBe("[true]");
});

test.each([
  [
    "yes",
    "Ja|Ja, bitte!|JA DANKE|oui|Oui, s’il vous plaît|¡Sí!|si\u0301|sim|Tak|ΝΑΙ|Vâng ạ|có|はい|はい、お願いします。|是的|好的，谢谢|네|예",
  ],
  [
    "no",
    "Nein danke|Nein, das ist zu teuer|Nein, nicht gut|Nein, das passt nicht|No, no está bien|non merci|No, gracias|no gracias|Não|nie, dziękuję|Όχι|ΟΧΙ|không|いいえ。|不|不同意|아니요|nej tak",
  ],
  [
    undefined,
    "Ja, aber erst morgen|Jein|ja oder nein|Nein, ja|Nein, passt schon|Non, pas de problème|No, adelante con el pago|不，没问题|danke|oui mais demain|non sans doute|¿sí|ναι;|はい？|はい、でも明日|是不是|不错|không sao|nie ma problemu|no hay problema|nicht ablehnen|Januar",
  ],
])("in other languages, consent reads as %s", (expected, replies) => {
  expect(replies.split("|").filter((reply) => readConsent(reply) !== expected)).toEqual([]);
});
