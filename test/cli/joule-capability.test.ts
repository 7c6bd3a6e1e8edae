import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { jouleCapability } from "../../src/cli/joule-capability.ts";
import { currencyCard } from "../../src/currency/card.ts";
import { message } from "../support/client.ts";
import { frankfurter } from "../support/frankfurter.ts";
import { startWorker } from "../support/worker.ts";

/** Apart from `size()`, the capability keeps to the part of SpEL that means the same in JavaScript, down to failing on a null's property. */
const evaluate = (expression, variables) =>
  runInNewContext(expression.replaceAll(".size()", ".length"), { ...variables });

function render(template, variables) {
  if (Array.isArray(template)) return template.map((item) => render(item, variables));
  if (typeof template === "object")
    return Object.fromEntries(Object.entries(template).map(([name, item]) => [name, render(item, variables)]));
  const whole = /^<\?((?:(?!\?>).)*)\?>$/.exec(template);
  return whole
    ? evaluate(whole[1], variables)
    : template.replace(/<\?(.*?)\?>/g, (_, part) => evaluate(part, variables));
}

/** Plays Joule from a capability's files alone. Returns a function that takes a user's words and gives what is shown. */
function joule(files, agent) {
  const folder = parse(files["da.sapdas.yaml"]).capabilities[0].folder.slice(2);
  const read = (path) => parse(files[`${folder}/${path}`]);
  const scenario = read("scenarios/ask_agent.yaml");
  const target = read(`functions/${scenario.target.name}.yaml`);
  const context = Object.fromEntries(read("capability_context.yaml").variables.map(({ name }) => [name, null]));
  const assign = (list, scope) =>
    Object.fromEntries(list.map(({ name, value }) => [name, evaluate(value.slice(1), scope)]));

  return async (text) => {
    const variables = assign(scenario.target.parameters, { capability_context: context });
    variables.$transient = { processing_locale: { raw: "de-DE" } };
    const shown = [];
    for (const { condition, actions } of target.action_groups) {
      for (const action of !condition || evaluate(condition, variables) ? actions : []) {
        if (action.type === "message") shown.push(render(action.message.content, variables));
        for (const { name, value } of action.variables ?? []) variables[name] = render(value, variables);
        if (action.type !== "agent-request") continue;
        expect(read("capability.sapdas.yaml").system_aliases).toHaveProperty(action.system_alias);
        const { metadata, ...ids } = render(action.body, variables);
        const reply = await agent
          .with({ conversationid: "c" })
          .rpc("message/send", { message: message(text, ids), metadata });
        variables[action.result_variable] = { body: reply.result ?? null };
      }
    }
    const result = Object.entries(target.result).map(([name, template]) => [name, render(template, variables)]);
    Object.assign(context, assign(scenario.capability_context, { target_result: Object.fromEntries(result) }));
    return [...shown, context.agent_task_id === null ? "no task" : "open task"];
  };
}

const shipped = jouleCapability(currencyCard());

test("the shipped capability is the one that the card gives", () => {
  for (const [path, text] of Object.entries(shipped)) expect(readFileSync(`joule/${path}`, "utf8")).toBe(text);
});

test("Joule holds a whole conversation with the currency agent", async () => {
  const agent = await startWorker({
    script: "currency",
    vars: { RATES_URL: "http://rates.test" },
    hosts: { "rates.test": frankfurter() },
  });
  const say = joule(shipped, agent);
  expect(await say("Convert 300 USD to")).toEqual([expect.stringContaining("Which currency"), "open task"]);
  expect(await say("EUR")).toEqual([expect.stringContaining("240.00 EUR"), "no task"]);
  expect(await say("and in JPY?")).toEqual([expect.stringContaining("42,120 JPY"), "no task"]);
});

test("Joule shows a card and quick replies, and passes the user's locale on", async () => {
  const say = joule(shipped, await startWorker());
  const fields = [
    { label: "Total", value: "5 EUR" },
    { label: "Items", value: 2 },
  ];
  const show = { card: { title: "Order", fields, url: "https://a.test/" }, choices: ["Pay", "Wait"] };
  expect(await say(`emit ${JSON.stringify([{ show, ask: { question: "Pay?" } }])}`)).toEqual([
    "Pay?",
    { title: "Order", subtitle: "", description: "Total: 5 EUR · Items: 2 https://a.test/" },
    { title: "…", buttons: show.choices.map((title) => ({ title, value: title })) },
    "open task",
  ]);
  expect(await say("Pay")).toEqual(["emitted", "no task"]);
  expect(JSON.parse((await say("turn"))[0]).locale).toBe("de-DE");
});

test("Joule shows text in every state, and keeps only an open task's id", async () => {
  const agent = await startWorker({ options: { replyWithinSeconds: 2, strictTaskIds: true } });
  const say = joule(shipped, agent);
  const gate = agent.probe.gate();
  expect(await say("fail")).toEqual([expect.stringContaining("The request failed"), "no task"]);
  expect(await say('respond {"status":"rejected","message":"No."}')).toEqual(["No.", "no task"]);
  expect(await say('respond {"status":"auth_required","message":"Sign in."}')).toEqual(["Sign in.", "open task"]);
  const artifactAlone = [{ artifact: { parts: [{ text: "a" }] } }, { respond: { status: "completed", message: "" } }];
  expect(await say(`emit ${JSON.stringify(artifactAlone)}`)).toEqual(["The task is completed.", "no task"]);
  expect(await say([])).toEqual([expect.stringContaining("did not answer"), "no task"]);
  expect(await say(`hold ${gate.name}`)).toEqual([expect.stringContaining("Send any message"), "open task"]);
  gate.open();
  expect(await say("well?")).toEqual([`held ${gate.name}`, "no task"]);
  expect(JSON.parse((await say("heard"))[0])).toHaveLength(6);
});

test("a card's text stays text", async () => {
  const nasty = fc.constantFrom(
    "<?",
    "?>",
    "{{",
    "$",
    "\n- a: b",
    '"',
    "'",
    "\\",
    "!!js",
    "no",
    "../",
    "\u2028",
    "\u0085",
  );
  const text = fc.string({ unit: fc.oneof(nasty, fc.string({ unit: "binary", maxLength: 2 })) });
  const property = fc.property(text, text, text, (name, description, example) => {
    const files = jouleCapability({ name, description, skills: [{ description, examples: [example] }] });
    expect(Object.keys(files).filter((path) => !/^(\w+\/)*[\w.]+\.yaml$/.test(path))).toEqual([]);
    const [, { metadata }, , scenario] = Object.values(files).map((file) => parse(file, { version: "1.1" }));
    expect(Object.keys(scenario)).toEqual(["description", "target", "capability_context"]);
    for (const value of [metadata.display_name, metadata.description, scenario.description])
      expect(value).not.toMatch(/<\?|\?>|\{\{|^\$|\p{Cc}/u);
  });
  await fc.assert(property, { seed: 7, numRuns: 300 });
});
