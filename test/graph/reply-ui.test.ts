import { toJsonSchema } from "@langchain/core/utils/json_schema";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { z as z3 } from "zod/v3";
import { askAt, readReply, replyIn, whyUnclear } from "../../src/graph/interrupts/pause.ts";
import { sayInEnglish } from "../../src/protocol/language.ts";
import { idsOf, message, outcomeOf, textOf } from "../support/client.ts";
import { calling, openAi, script } from "../support/openai.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const agent = useWorker();
const emit = (...steps) => `emit ${JSON.stringify(steps)}`;
const uiOf = (task) => task.status.message.metadata?.ui;
const card = {
  title: "Order 7",
  subtitle: "Open",
  fields: [{ label: "Total", value: "5 EUR" }],
  url: "https://a.test/7",
};
const askFor = (schema) => agent.send(emit({ ask: "Well?", schema: z.toJSONSchema(schema) }, { echo: true }));

describe("what a graph shows", () => {
  test("is in the reply's metadata, and only Joule also gets it as the last part", async () => {
    const ui = { card, choices: ["More"] };
    const plain = await agent.send(emit({ show: { card } }, { show: { choices: ["More"] } }));
    expect([uiOf(plain), plain.status.message.parts]).toEqual([ui, [{ kind: "text", text: "emitted" }]]);

    const joule = agent.with({ conversationid: "c" });
    const streamed = (await joule.stream(emit({ show: ui }))).at(-1);
    for (const task of [await joule.send(emit({ show: ui })), await joule.get(plain.id), streamed])
      expect(task.status.message.parts.slice(1)).toEqual([{ kind: "data", data: { ui } }]);
    expect((await joule.send("say hi", { contextId: plain.contextId })).status.message).not.toHaveProperty("metadata");
  });

  test("stays with its question, although the node shows it again after the answer", async () => {
    const asked = await agent.send(
      emit({ show: { card, choices: ["Red", "Blue"] }, ask: "Which?" }, { ask: "Sure?" }, { echo: true }),
    );
    expect(uiOf(asked)).toEqual({ card, choices: ["Red", "Blue"] });
    await agent.restart();
    expect(uiOf(await agent.send(" BLUE ", idsOf(asked)))).toBeUndefined();
    const done = await agent.send("red", idsOf(asked));
    expect([textOf(done), uiOf(done)]).toEqual(['["Blue","red"]', undefined]);
  });

  test("outlasts a sleep", async () => {
    expect(uiOf(await agent.send(emit({ show: { card }, sleep: 50 })))).toEqual({ card });
  });

  test("goes with the question of its own branch", async () => {
    const worker = await startWorker({ vars: { GRAPH: "twoMenus" } });
    const shown = [];
    for (const text of ["go", "a1", "b2"]) shown.push(uiOf(await worker.send(text, { contextId: "c" }))?.choices);
    expect(shown).toEqual([["a1", "a2"], ["b1", "b2"], undefined]);
  });

  test.each([
    { card: {} },
    { card: { title: "a", url: "javascript:1" } },
    { choices: [" "] },
    { choices: ["x".repeat(40_000)] },
  ])("fails the task if it is malformed (%#)", async (show) => {
    const task = await agent.send(emit({ show }));
    expect(task.status.state).toBe("failed");
    expect(agent.runtime.logs.findLast((line) => line.includes(task.id))).toContain("show ");
  });
});

describe("a question's own choices", () => {
  test.each([
    [z.boolean(), ["yes", "no"], "NO", false],
    [z.enum(["Economy", "Business"]), ["Economy", "Business"], "business.", "Business"],
    [z.enum(["no", "Never"]).nullable(), ["no", "Never"], "No", "no"],
    [z.union([z.literal(1), z.literal(2)]), ["1", "2"], "2", 2],
    [z.enum(["Red", "Blue"]).meta({ id: "Color" }).nullable(), ["Red", "Blue"], "red", "Red"],
    [z.enum(["Αθήνα", "Πάτρα"]), ["Αθήνα", "Πάτρα"], "ΑΘΗΝΑ", "Αθήνα"],
  ])("%#: are offered, and answer it in any letter case", async (schema, choices, reply, value) => {
    const asked = await askFor(schema);
    expect([textOf(asked), uiOf(asked)]).toEqual(["Well?", { choices }]);
    const again = await agent.send("purple", idsOf(asked));
    expect([textOf(again), uiOf(again)]).toEqual([
      expect.stringContaining(`"${choices[0]}" or "${choices[1]}"`),
      { choices },
    ]);
    expect(textOf(await agent.send(reply, idsOf(asked)))).toBe(JSON.stringify([value]));
  });

  test.each(["batched", "per_call"])("are yes and no for an approval (%s)", async (MODE) => {
    const model = openAi();
    const worker = await startWorker({ vars: { GRAPH: "approval", MODE }, hosts: { "model.test": model } });
    script(model, calling("work", { name: "pay" }), { content: "Over." });
    const asked = await worker.send("go");
    expect(uiOf(asked)).toEqual({ choices: ["yes", "no"] });
    expect(outcomeOf(await worker.send("はい", idsOf(asked)))).toEqual(["completed", "Over."]);
    expect(worker.probe.count("pay")).toBe(1);
  });

  test.each([
    [
      ["Approve", "Reject"],
      ["Approve", "Reject"],
    ],
    [
      ["Approve", "Later"],
      ["yes", "no"],
    ],
  ])("give way to the graph's choices %j only if each of those is an answer", async (shown, choices) => {
    const asked = await agent.send(
      emit({ show: { choices: shown }, ask: "Well?", schema: { type: "boolean" } }, { echo: true }),
    );
    expect(uiOf(asked)).toEqual({ choices });
    expect(textOf(await agent.send(choices[1], idsOf(asked)))).toBe("[false]");
  });

  test("always give the value that they stand for", async () => {
    const values = fc.uniqueArray(fc.oneof(fc.string({ minLength: 1 }), fc.constantFrom("no", "Yes", "1", "null")), {
      minLength: 1,
    });
    const property = fc.property(values, (values) => {
      const interrupt = { value: "?", response_schema: { type: "string", enum: values } };
      const { outcome, pause } = askAt({ nodes: [] }, interrupt, sayInEnglish);
      const answers = outcome.ui.choices.map(
        (text) => readReply(replyIn({ text, parts: [] }, pause), interrupt).resume,
      );
      expect(answers).toEqual(values);
    });
    await fc.assert(property, { seed: 3, numRuns: 300 });
  });
});

test("an object is a form, a misfit names its field, and lines of text fill it in", async () => {
  const asked = await askFor(
    z.object({ days: z.int().max(30), kind: z.enum(["paid", "unpaid"]), note: z.string().optional() }),
  );
  expect(uiOf(asked).form).toMatchObject({ type: "object", required: ["days", "kind"] });
  const reply = async (text) => textOf(await agent.call("message/send", { message: message(text, idsOf(asked)) }));
  expect(await reply("next week")).toMatch(
    /"name: value".*days: Expected a whole number.*kind: Expected "paid" or "unpaid"/s,
  );
  expect(await reply('{"days": 3, "kind": "sick"}')).toMatch(/done\. kind: Expected "paid" or "unpaid"\.\n\nWell\?$/);
  expect(await reply([{ kind: "data", data: { days: 31, kind: "paid" } }])).toMatch(/days: .*30/);
  expect(await reply("Days: 3\r\nKind: PAID\nnote: 10:30")).toBe('[{"days":3,"kind":"paid","note":"10:30"}]');
});

describe("a form that is filled in as text", () => {
  const leave = z.object({
    from: z.iso.date().meta({ title: "Erster Tag" }),
    mail: z.email().optional(),
    note: z.string().optional(),
  });

  test.each([
    ["from: 2027-01-04; note: at 10:30, or so; really", { from: "2027-01-04", note: "at 10:30, or so; really" }],
    ["Note: a, b: c, FROM: 2027-01-04", { from: "2027-01-04", note: "a, b: c" }],
    ["erster tag: 2027-01-04\nnote: a, from: b", { from: "2027-01-04", note: "a, from: b" }],
  ])("reads %j", async (reply, value) => {
    expect(JSON.parse(textOf(await agent.send(reply, idsOf(await askFor(leave)))))).toEqual([value]);
  });

  const days = z.object({ days: z.int().min(1), kind: z.enum(["paid", "unpaid"]) });
  const city = z3.enum(["Rome", "Oslo"]);
  const question = (schema) => ({ value: "?", response_schema: toJsonSchema(schema) });

  test.each([
    ["days: 3; kind: paid;", days, { days: 3, kind: "paid" }],
    ["days: 3\n \nkind: paid", days, { days: 3, kind: "paid" }],
    ["days：3；kind：paid", days, { days: 3, kind: "paid" }],
    ["days: 3; kind: paid", days.nullable(), { days: 3, kind: "paid" }],
    ["days: 3; kind: PAID", days.meta({ id: "Leave" }), { days: 3, kind: "paid" }],
    ["why: ill", z.union([days, z.object({ why: z.string() })]), { why: "ill" }],
    ["from: rome; to: oslo", z3.object({ from: city, to: city }), { from: "Rome", to: "Oslo" }],
    ["all", z.union([z.literal("All"), z.number()]), "All"],
  ])("reads %j with another schema", (reply, schema, resume) => {
    expect(readReply(reply, question(schema))).toEqual({ resume });
  });

  test.each([
    ["days: 0; kind: paid", days, /days: .*>=1$/],
    ["some", z.union([z.literal("All"), z.number()]), /Expected "All" or a number/],
    ["some", z.int().min(1).max(30), /Expected a whole number from 1 to 30/],
    ["some", z.number().nullable(), /Expected a number/],
    ["Rome, Oslo", z.array(z.string()), /a list such as \["a", "b"\]/],
  ])("says what is wrong with %j", (reply, schema, problem) => {
    expect(whyUnclear(reply, question(schema), sayInEnglish)).toMatch(problem);
  });

  test("does not take a German user's 1.000 for 1", async () => {
    const asked = await askFor(z.object({ amount: z.number() }));
    const reply = async (text, locale) => textOf(await agent.send(text, { ...idsOf(asked), metadata: { locale } }));
    expect(await reply("amount: 1.000", "de")).toContain("amount: Expected a number such as 1250 or 12.5.");
    expect(await reply("amount: 1.250", "en")).toBe('[{"amount":1.25}]');
  });

  test("says what a date or an address must look like, without their patterns", () => {
    const interrupt = { value: "?", response_schema: z.toJSONSchema(leave) };
    expect(whyUnclear("from: 04.01.2027; mail: ada", interrupt, sayInEnglish).split("\n").slice(2)).toEqual([
      "- from: Expected a date such as 2027-01-31.",
      "- mail: Invalid email address",
    ]);
  });
});

test('a plain "cancel" cancels the task, unless it is an answer that fits', async () => {
  for (const schema of [z.enum(["Red", "Blue"]), z.object({ days: z.int() })]) {
    const asked = await askFor(schema);
    expect((await agent.send("Cancel.", idsOf(asked))).status.state).toBe("canceled");
    expect(outcomeOf(await agent.send("say hi", { contextId: asked.contextId }))).toEqual(["completed", "hi"]);
  }
  expect(textOf(await agent.send("cancel", idsOf(await askFor(z.enum(["Keep", "Cancel"])))))).toBe('["Cancel"]');
});
