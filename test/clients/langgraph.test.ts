import { Command, MemorySaver, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { RemoteGraph } from "@langchain/langgraph/remote";
import { expect, test } from "vitest";
import { run } from "../support/command.ts";
import { sdkFor, texts, useApi } from "../support/langgraph.ts";
import { calling, contentOf, openAi } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { python } from "./install.ts";
import { openExample } from "./site.ts";

/** LangGraph's own clients, unmodified. The JavaScript SDK also drives every test in test/langgraph-api. */

let hold;
let answers = 0;
const model = openAi(({ messages }) => {
  const last = contentOf(messages.at(-1));
  if (last === "ask") return calling("ask", { question: "Where to?" });
  return {
    content: last === "count" ? `Number ${++answers}` : `Heard ${last}`,
    hold: last.startsWith("slow") && hold.promise,
  };
});
const agent = useApi({ vars: { GRAPH: "agent" }, options: { allowedOrigins: ["*"] }, hosts: { "model.test": model } });

test("the Python SDK", async () => {
  const { code, stdout, stderr } = await run(python("sdk-1"), [
    "test/clients/python/drive_langgraph.py",
    `${agent.url}/langgraph`,
  ]).done;
  expect(code, stderr).toBe(0);
  const answer = "Heard answer: Oslo";
  expect(JSON.parse(stdout)).toEqual({
    question: "Where to?",
    tokens: answer,
    rejoined: answer,
    joined: answer,
    paged: true,
    titles: ["Trip"],
  });
});

test("RemoteGraph, alone and as a node that asks a question", async () => {
  const remote = new RemoteGraph({ graphId: "agent", client: sdkFor(agent) });
  expect(texts(await remote.invoke({ messages: [{ role: "user", content: "hi" }] }))).toEqual(["hi", "Heard hi"]);
  expect(Object.keys((await remote.getGraphAsync()).nodes)).toContain("tools");

  const parent = new StateGraph(MessagesAnnotation)
    .addNode("remote", remote)
    .addEdge(START, "remote")
    .compile({ checkpointer: new MemorySaver() });
  const config = { configurable: { thread_id: crypto.randomUUID() } };
  await parent.invoke({ messages: ["one"] }, config);
  expect(texts(await parent.invoke({ messages: ["two"] }, config))).toEqual(["one", "Heard one", "two", "Heard two"]);
  expect((await parent.invoke({ messages: ["ask"] }, config)).__interrupt__).toMatchObject([{ value: "Where to?" }]);
  expect((await remote.getState(config)).next).toEqual(["tools"]);
  expect(texts(await remote.invoke(new Command({ resume: "Oslo" }), config)).slice(-2)).toEqual([
    "answer: Oslo",
    "Heard answer: Oslo",
  ]);
});

test("useStream, in the React example in a browser", async () => {
  const page = await openExample("use-stream.html", "use-stream.jsx", agent.url);
  const button = (name) => page.getByRole("button", { name }).last();
  const say = async (text) => {
    await button("Send").click({ trial: true });
    await page.getByLabel("Message").fill(text);
    await button("Send").click();
  };
  const endsWith = (...shown) =>
    eventually(
      async () => expect((await page.locator(".message").allTextContents()).slice(-shown.length)).toEqual(shown),
      15_000,
    );

  await say("count");
  await endsWith("count", "Number 1");
  await button("Regenerate").click();
  await endsWith("count", "Number 2");
  await button("Branch 2 of 2").click();
  await endsWith("count", "Number 1");
  page.once("dialog", (dialog) => dialog.accept("edited"));
  await button("Edit").click();
  await endsWith("edited", "Heard edited");

  await say("ask");
  await page.getByRole("status").getByText("Where to?").waitFor();
  await say("Oslo");
  await endsWith("ask", "Calling ask", "answer: Oslo", "Heard answer: Oslo");

  hold = Promise.withResolvers();
  await say("slow");
  await endsWith("slow", "Heard slow");
  await page.reload();
  await button("Stop").waitFor();
  await endsWith("slow", "Heard slow");
  hold.resolve();

  await button("Send").click({ trial: true });
  hold = Promise.withResolvers();
  await say("slower");
  await endsWith("slower", "Heard slower");
  await button("Stop").click();
  await say("after");
  await endsWith("Heard slow", "slower", "after", "Heard after");
  expect(await page.getByRole("alert").count()).toBe(0);
});
