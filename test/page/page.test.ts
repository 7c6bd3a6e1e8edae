import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { browserPath, useBrowser } from "../support/browser.ts";
import { run } from "../support/command.ts";
import { openAi, script } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const NASTY = '<img src=x onerror="alert(1)"></title>';
const skills = [{ id: "s", name: "Say", description: "Says [it](x)\n# aloud", examples: ["say **hello**"] }];
const agent = useWorker({ vars: { PREFIX: "/bot" }, options: { card: { name: NASTY, skills } } });
const asBrowser = { headers: { accept: "text/html" } };

test("the page, llms.txt and a Link header point to the card, with the card's text as text", async () => {
  const card = `${agent.url}/bot/.well-known/agent-card.json`;
  const page = await agent.fetch("/bot", asBrowser);
  expect(page.headers.get("link")).toContain(`<${card}>`);
  expect(page.headers.get("content-security-policy")).toMatch(/^default-src 'none'; script-src 'sha256-/);
  expect(await page.text()).toContain(`href="${card}"`);
  const llms = await (await agent.fetch("/bot/llms.txt")).text();
  expect(llms).toContain("- Say: Says \\[it\\](x) # aloud");
  expect(llms).toContain(`[Agent card](${card})`);
});

test("the page is under 60 kB gzipped", async () => {
  expect(gzipSync(await (await agent.fetch("/bot", asBrowser)).text()).length).toBeLessThan(60_000);
});

test("the page can be turned off", async () => {
  const response = await (await startWorker({ options: { page: false } })).fetch("/", asBrowser);
  expect(response.headers.get("content-type")).toContain("application/json");
});

describe.skipIf(!browserPath)("in Chromium", () => {
  const visit = useBrowser();

  async function open(url = `${agent.url}/bot`, options = {}) {
    const { page, button } = await visit(url, options);
    const say = async (text) => {
      await button("Send").click({ trial: true });
      await page.getByRole("textbox", { name: "Message" }).fill(text);
      await page.keyboard.press("Enter");
    };
    const shows = (...texts) =>
      eventually(async () => expect(await page.locator(".message .text").allInnerTexts()).toEqual(texts));
    return { page, button, say, shows };
  }

  test("an example is a prompt, the answer is Markdown, and markup stays text", async () => {
    const { page, button, say, shows } = await open();
    expect(await page.getByRole("heading", { level: 1 }).innerText()).toBe(NASTY);
    await button("say **hello**").click();
    await shows("say **hello**", "hello");
    expect(await page.locator(".agent strong").count()).toBe(1);
    const text = `${NASTY} [a](javascript:alert(1)) ![b](https://tracker.example/x)`;
    await say(`say ${text}`);
    await shows("say **hello**", "hello", `say ${text}`, `${NASTY} a b`);
    expect(await page.locator("img, a[href^=javascript]").count()).toBe(0);
  });

  test("a question and a failure say what they are, also to a screen reader", async () => {
    const { page, say, shows } = await open();
    await say('ask "Which?"');
    await page.locator(".label", { hasText: "Waiting for your answer" }).waitFor();
    expect(await page.getByRole("status").innerText()).toBe("Waiting for your answer: Which?");
    await say("this");
    await shows('ask "Which?"', "Which?", "this", '{"answer":"this"}');
    await say("fail");
    await page.locator(".failed .label", { hasText: "Failed" }).waitFor();
  });

  test("a reload restores the conversation and rejoins its task, and a new conversation is empty", async () => {
    const { page, button, say, shows } = await open();
    const gate = agent.probe.gate();
    const slow = `emit ${JSON.stringify([{ progress: "Busy", hold: gate.name }])}`;
    await say("say one");
    await shows("say one", "one");
    await say(slow);
    await gate.reached();
    await page.reload();
    await page.getByText("Busy", { exact: true }).waitFor();
    gate.open();
    await shows("say one", "one", slow, "emitted");
    await button("New conversation").click();
    await say("heard");
    await shows("heard", '["heard"]');
  });

  test("a conversation loads although only some of its requests get through at a time", async () => {
    const { page, say, shows } = await open();
    for (const word of ["a", "b", "c"]) await say(`say ${word}`);
    const texts = ["say a", "a", "say b", "b", "say c", "c"];
    await shows(...texts);
    let room = 0;
    await page.route("**/bot", (route) => {
      const body = route.request().postData() ?? "";
      if (body.includes("ListTasks")) room = 2;
      return body.includes("tasks/get") && room-- <= 0 ? route.abort() : route.continue();
    });
    await page.reload();
    await shows(...texts);
  });

  test("each conversation has an address, which Back and the list return to", async () => {
    const { page, button, say, shows } = await open();
    await say("say one");
    await shows("say one", "one");
    await button("New conversation").click();
    await say("say two");
    await shows("say two", "two");
    await page.goBack();
    await shows("say one", "one");
    await page.getByRole("link", { name: "say two" }).click();
    await shows("say two", "two");
  });

  test("unsent text outlasts a reload, and a message whose reply was lost runs once", async () => {
    const { page, button, say, shows } = await open();
    await page.getByRole("textbox", { name: "Message" }).fill("say once");
    await page.reload();
    await page.route("**/bot", (route) => route.fetch().then(() => route.abort()), { times: 2 });
    await button("Send").click();
    await shows("say once", "once");
    await say("heard");
    await shows("say once", "once", "heard", '["say once","heard"]');
  });

  test("an answer that is sent again never reaches a question that another tab has brought up meanwhile", async () => {
    const { page, say, shows } = await open();
    await say("twice");
    await shows("twice", "First?");
    const [other, lost] = [await open(page.url()), Promise.withResolvers()];
    await page.route("**/bot", async (route) => {
      if (!route.request().postData().includes("message/stream")) return route.continue();
      await other.say("no");
      await other.shows("twice", "First?", "no", "Second?");
      await route.abort().then(lost.resolve);
    });
    await say("yes");
    await lost.promise;
    await page.getByRole("alert").getByText("your message was not sent").waitFor();
    await shows("twice", "First?", "no", "Second?");
  });

  test("a conversation is listed in every tab even if its reply is lost, and can begin again once deleted", async () => {
    const { page, button, say, shows } = await open();
    const tab = await page.context().newPage();
    await tab.goto(`${agent.url}/bot`);
    await page.route("**/bot", (route) =>
      route.request().postData().includes("message/stream") ? route.abort() : route.continue(),
    );
    await say('ask "Which?"');
    await tab.getByRole("link", { name: 'ask "Which?"' }).waitFor();
    await page.unrouteAll();
    await shows('ask "Which?"', "Which?");
    await agent.fetch(`/bot/conversations/${page.url().split("#")[1]}`, { method: "DELETE" });
    await say("say anew");
    await page.getByRole("alert").getByText("your message was not sent").waitFor();
    await button("Send").click();
    await shows("say anew", "anew");
  });

  test("it reconnects after the server is killed", async () => {
    const worker = await startWorker();
    const [{ say, shows }, gate] = [await open(worker.url), worker.probe.gate()];
    await say(`hold ${gate.name}`);
    await gate.reached();
    await worker.restart();
    gate.open();
    await shows(`hold ${gate.name}`, `held ${gate.name}`);
  });

  test("choices are buttons, a schema is a form, and a card is a card", async () => {
    const { page, button, say } = await open();
    const schema = {
      type: "object",
      properties: { days: { type: "integer" }, paid: { type: "boolean" } },
      required: ["days"],
    };
    const show = { card: { title: NASTY, fields: [{ label: "Left", value: 3 }] }, choices: ["Red", "Blue"] };
    await say(`emit ${JSON.stringify([{ show, ask: "Which?" }, { ask: "When?", schema }, { echo: true }])}`);
    expect(await page.getByRole("region", { name: NASTY }).innerText()).toMatch(/Left\s+3/);
    await button("Blue").click();
    await page.getByLabel(/^days/).fill("4");
    await page.getByLabel(/^paid/).selectOption("No");
    await button("Submit").click();
    await page.getByText('["Blue",{"days":4,"paid":false}]', { exact: true }).waitFor();
  });

  test("a form reads unions and empty fields, keeps an answer that did not fit, and hands the focus back", async () => {
    const { page, button, say } = await open();
    const orNull = (schema) => ({ anyOf: [schema, { type: "null" }] });
    const properties = {
      zip: orNull({ type: "string" }),
      size: { anyOf: [{ const: "S" }, { const: "M" }] },
      note: orNull({ type: "string" }),
      tags: { type: "array", items: { type: "string" } },
      extras: { type: "object", properties: { gift: { type: "boolean" } } },
      mail: { type: "string", format: "email" },
    };
    const schema = { type: "object", properties, required: Object.keys(properties) };
    await say(`emit ${JSON.stringify([{ ask: "Where?", schema }, { echo: true }])}`);
    await page.getByLabel(/^zip/).fill("10115");
    await page.getByLabel(/^size/).selectOption("M");
    await page.getByLabel(/^mail/).fill("ada");
    await button("Submit").click();
    await page.locator(".agent", { hasText: "Invalid email" }).waitFor();
    await page.getByLabel(/^mail/).fill("ada@example.com");
    await button("Submit").press("Enter");
    const answer = { zip: "10115", size: "M", note: null, tags: [], extras: {}, mail: "ada@example.com" };
    expect(JSON.parse(await page.locator(".completed .text").innerText())).toEqual([answer]);
    await page.locator("#text:focus").waitFor();
  });

  test("a file that came in chunks downloads whole, and an agent that takes no files offers none", async () => {
    const { page, button, say } = await open();
    const chunk = (text) => ({
      artifact: { artifactId: "f", append: true, parts: [{ bytes: btoa(text), filename: "f.csv" }] },
    });
    await say(`emit ${JSON.stringify([chunk("a"), chunk("bc")])}`);
    await page.getByText("emitted", { exact: true }).waitFor();
    const [download] = await Promise.all([page.waitForEvent("download"), button("Download f.csv").click()]);
    expect([readFileSync(await download.path(), "utf8"), await button("Attach a file").count()]).toEqual(["abc", 0]);
  });

  test("an answer streams, and can be stopped", async () => {
    const model = openAi();
    const worker = await startWorker({ vars: { GRAPH: "marked" }, hosts: { "model.test": model } });
    script(model, { content: "thought" }, { content: "The first words", hold: new Promise(() => {}) });
    const { button, say, shows } = await open(worker.url);
    await say("go");
    await shows("go", "The first words");
    await button("Stop").click();
    await shows("go", "The first words", "The task was canceled.");
  });

  test("a file goes in and an artifact comes out, and a refused message is not lost", async () => {
    const { page, button, say } = await open();
    const attach = (name, mimeType) =>
      page.locator("#files").setInputFiles({ name, mimeType, buffer: Buffer.from("hi") });
    await attach("a.pdf", "application/pdf");
    await say("content");
    await page.getByRole("alert").getByText("This agent cannot read a.pdf.").waitFor();
    await button("Remove a.pdf").click();
    await attach("a.txt", "text/plain");
    await button("Send").click();
    await page.locator(".agent", { hasText: '"data":"aGk="' }).waitFor();

    await say(`emit ${JSON.stringify([{ artifact: { parts: [{ bytes: "b3V0", filename: "out.bin" }] } }])}`);
    const [download] = await Promise.all([page.waitForEvent("download"), button("Download out.bin").click()]);
    expect(readFileSync(await download.path(), "utf8")).toBe("out");

    const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="48" height="24" onload="top.ran = true"/>';
    await say(
      `emit ${JSON.stringify([{ artifact: { parts: [{ bytes: btoa(svg), mediaType: "image/svg+xml", filename: "chart.svg" }] } }])}`,
    );
    const shown = await page
      .getByAltText("chart.svg")
      .evaluate((image) => image.decode().then(() => [image.naturalWidth, top.ran]));
    expect(shown).toEqual([48, undefined]);
  });

  test("it asks for a key, and the panel copies a request as a curl command that works without showing it", async () => {
    const worker = await startWorker({ vars: { ALLOW_ANONYMOUS: undefined, API_KEYS: "me:s3cret" } });
    const { page, button, say, shows } = await open(worker.url);
    await say("say it's $HOME");
    for (const key of ["wrong", "s3cret"]) {
      if (key !== "wrong") await page.getByText("That key was not accepted.").waitFor();
      await page.getByLabel("API key or token").fill(key);
      await page.keyboard.press("Enter");
    }
    await shows("say it's $HOME", "it's $HOME");
    await button("Details").click();
    expect(await page.locator("#task-states").innerText()).toBe("working → completed");
    await button("Copy message/stream as curl").last().click();
    const command = await page.evaluate(() => navigator.clipboard.readText());
    expect(command + (await page.locator("#inspector").textContent())).not.toContain("s3cret");
    expect((await run("sh", ["-c", command], { env: { A2A_API_KEY: "s3cret" } }).done).stdout).toContain(
      `"text":"it's $HOME"`,
    );
  });

  test("on a phone, Enter begins a new line, and a card and choices with long words fit", async () => {
    const phone = { viewport: { width: 340, height: 640 }, isMobile: true, hasTouch: true };
    const { page, button, say } = await open(undefined, phone);
    const fields = [{ label: "Expected delivery date at the customer's main warehouse", value: "12 January" }];
    const text = `emit ${JSON.stringify([{ show: { card: { title: "Order", fields }, choices: ["x".repeat(60)] } }])}`;
    await say(text);
    expect(await page.locator("#text").inputValue()).toBe(`${text}\n`);
    await button("Send").click();
    expect((await page.locator(".card dd").boundingBox()).width).toBeGreaterThan(100);
    expect(await page.locator("#conversation").evaluate(({ scrollWidth }) => scrollWidth)).toBe(340);
  });

  test("a message that is too large is refused in plain words", async () => {
    const { page, say } = await open((await startWorker({ options: { maxBodyBytes: 2000 } })).url);
    await say("x".repeat(3000));
    await page.getByRole("alert").getByText("This message is too large for the agent.").waitFor();
  });

  test("a welcome that is taller than the screen begins at its top, and a list can count from zero", async () => {
    const { page, button, say } = await open(undefined, { viewport: { width: 340, height: 240 } });
    await button("Send").click({ trial: true });
    expect(await page.locator("#conversation").evaluate(({ scrollTop }) => scrollTop)).toBe(0);
    await say("say 0. none");
    expect(await page.locator(".agent ol").getAttribute("start")).toBe("0");
  });

  test("it fits a phone, in the dark", async () => {
    const { page, say, shows } = await open(undefined, { viewport: { width: 340, height: 640 }, colorScheme: "dark" });
    await say(`say ${"x".repeat(200)}`);
    await shows(`say ${"x".repeat(200)}`, "x".repeat(200));
    expect(
      await page.evaluate(() => [
        document.documentElement.scrollWidth,
        getComputedStyle(document.body).backgroundColor,
      ]),
    ).toEqual([340, "rgb(21, 22, 25)"]);
  });
});
