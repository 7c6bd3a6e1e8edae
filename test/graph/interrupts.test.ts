import { lexer } from "marked";
import { describe, expect, test } from "vitest";
import { readConsent } from "../../src/graph/interrupts/consent.ts";
import { toFieldLines } from "../../src/graph/outcome/readable-text.ts";
import { outcomeOf, textOf } from "../support/client.ts";
import { calling, contentOf, openAi, script, toolCall } from "../support/openai.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const model = openAi();
const hosts = { "model.test": model };
const ok = { content: JSON.stringify({ status: "completed", message: "Done." }) };

test("parallel interrupts, one in a subgraph, are asked and answered one at a time", async () => {
  const agent = await startWorker({ vars: { GRAPH: "parallel" } });
  const said = [];
  for (const text of ["go", "1", "2", "3"]) said.push(textOf(await agent.send(text, { contextId: "c" })));
  expect(said).toEqual(["A?", "B?", "B again?", "a=1 b=2,3"]);
});

test("a gate that writes nothing is not asked again", async () => {
  const agent = await startWorker({ vars: { GRAPH: "gates" } });
  const said = [];
  for (const text of ["go", "1", "2"]) said.push(textOf(await agent.send(text, { contextId: "c" })));
  expect(said).toEqual(["A?", "B?", "b=2"]);
});

test("tools that interrupt side by side each get their own answer", async () => {
  const agent = await startWorker({ vars: { GRAPH: "provider" }, hosts });
  script(model, { tool_calls: [toolCall("ask", { question: "Left?" }), toolCall("ask", { question: "Right?" })] }, ok);
  const said = [];
  for (const text of ["go", "l", "r"]) said.push(textOf(await agent.send(text, { contextId: "c" })));
  expect(said).toEqual(["Left?", "Right?", "Done."]);
  expect(model.requests[1].messages.slice(-2).map(contentOf)).toEqual(["answer: l", "answer: r"]);
});

test.each(["typed", "typedInside"])(
  "a reply that an interrupt's schema refuses is asked for again (%s)",
  async (GRAPH) => {
    const agent = await startWorker({ vars: { GRAPH } });
    const { contextId } = await agent.send("go");
    expect(outcomeOf(await agent.send("many", { contextId }))).toEqual([
      "input-required",
      expect.stringContaining("How many?"),
    ]);
    for (const even of ["2", "4"])
      expect(outcomeOf(await agent.send(even, { contextId }))).toEqual([
        "input-required",
        expect.stringMatching(/must be odd.*How many/s),
      ]);
    expect(outcomeOf(await agent.send(" 3 ", { contextId }))).toEqual(["completed", "[3]"]);
  },
);

describe.each(["before", "after"])("a static interrupt %s a node", (GRAPH) => {
  const agent = useWorker({ vars: { GRAPH } });

  test("goes on after a yes, and not after anything unclear", async () => {
    const asked = await agent.send("a");
    expect(outcomeOf(asked)).toEqual(["input-required", expect.stringContaining("paused before two")]);
    expect((await agent.send("what?", { contextId: asked.contextId })).status.state).toBe("input-required");
    expect(agent.probe.count("a two")).toBe(0);
    expect(outcomeOf(await agent.send("Go on.", { contextId: asked.contextId }))).toEqual(["completed", "ran"]);
    expect([agent.probe.count("a one"), agent.probe.count("a two")]).toEqual([1, 1]);
  });

  test("stops after a no", async () => {
    const { contextId } = await agent.send("b");
    expect((await agent.send("no", { contextId })).status.state).toBe("canceled");
    expect((await agent.send("c", { contextId })).status.state).toBe("input-required");
    expect([agent.probe.count("b two"), agent.probe.count("c one"), agent.probe.count("c two")]).toEqual([0, 1, 0]);
  });
});

describe.each(["batched", "per_call"])("humanInTheLoopMiddleware, %s", (MODE) => {
  const agent = useWorker({ vars: { GRAPH: "approval", MODE }, hosts });
  const ask = (name) => {
    script(model, calling("work", { name }), { content: "Over." });
    return agent.send("go");
  };

  test("asks readably, asks again when the reply is unclear, and runs the tool after a yes", async () => {
    const asked = await ask("pay");
    expect(textOf(asked)).toBe(
      'Do you approve this action?\n\nAction: work\nname: pay\n\nReply "yes" to approve or "no" to reject.',
    );
    for (const reply of [
      "yes, but only half",
      "hmm",
      [{ kind: "data", data: { type: "shrug" } }],
      [{ kind: "data", data: {} }],
      [{ kind: "data", data: { type: "edit" } }],
      [{ kind: "data", data: { type: "reject", message: 5 } }],
    ]) {
      const again = await agent.send(reply, { contextId: asked.contextId });
      expect([again.id, ...outcomeOf(again)]).toEqual([
        asked.id,
        "input-required",
        expect.stringContaining(textOf(asked)),
      ]);
    }
    expect(agent.probe.count("pay")).toBe(0);
    expect(outcomeOf(await agent.send("Yes, please!", { contextId: asked.contextId }))).toEqual(["completed", "Over."]);
    expect(agent.probe.count("pay")).toBe(1);
  });

  test("tells the model of a rejection and its reason", async () => {
    const { contextId } = await ask("delete");
    await agent.send("No, it is still needed", { contextId });
    expect(agent.probe.count("delete")).toBe(0);
    expect(contentOf(model.requests[1].messages.at(-1))).toContain("it is still needed");
  });

  test("shows arguments letter for letter to a client that renders Markdown", async () => {
    const tricky = [
      "2*4*8",
      "_a_",
      "a  b",
      "`x` ``` y",
      "[a](b)",
      "<b>",
      "&amp;",
      "a\\*",
      "a\n# b",
      "a\n---",
      "a\n1. b",
      "~~a~~",
    ];
    for (const name of tricky) {
      const shown = lexer(textOf(await ask(name))).find(({ type }) => type === "code");
      expect(shown?.text).toBe(`Action: work\nname: ${name}`);
    }
  });

  test("takes a decision as data", async () => {
    const { contextId } = await ask("send");
    await agent.send(
      [{ kind: "data", data: MODE === "batched" ? { decisions: [{ type: "approve" }] } : { type: "approve" } }],
      { contextId },
    );
    expect(agent.probe.count("send")).toBe(1);
  });
});

test("a list among an approval's arguments shows where each of its items ends", () => {
  expect(toFieldLines({ to: ["a", "b"], files: ["a, b", "c"] })).toBe("to: a, b\nfiles:\n  - a, b\n  - c");
});

test.each([
  ["yes", ["yes", " YES. ", "ｙｅｓ", "y", "ok, go ahead", "I approve", "Approved, thanks!", "please do it", "👍🏽"]],
  [
    "no",
    [
      "no",
      "No thanks",
      "don’t",
      "do not approve",
      "I reject this",
      "not approved",
      "cancel it",
      "no way",
      "No, do not do it",
      "No, it's not fine",
      "No, I don't approve",
    ],
  ],
  [
    undefined,
    [
      "",
      "thanks",
      "yes?",
      "yes and no",
      "ok but wait",
      "yesterday",
      "not sure",
      "no problem",
      "no, yes",
      "No changes needed, go ahead",
      "no concerns",
      "No, go ahead and send it",
      "No it's fine",
      "Nope, all good",
      "No I have no objections",
      "No, I don't mind",
      "No, that's fine",
      "don't worry, do it",
      "Nope - looks good",
      "I don't know",
      "approve 2",
      "now",
    ],
  ],
])("consent reads as %s", (expected, replies) => {
  expect(replies.filter((reply) => readConsent(reply) !== expected)).toEqual([]);
});
