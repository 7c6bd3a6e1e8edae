import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { browserPath, useBrowser } from "../support/browser.ts";
import { textOf } from "../support/client.ts";
import { openConsole } from "../support/console.ts";

const NASTY = '<img src=x onerror="alert(1)">';
const plan = (...first) => JSON.stringify({ first });

describe.skipIf(!browserPath)("the console in Chromium", () => {
  const visit = useBrowser();

  async function open(options) {
    const opened = await openConsole({ vars: { GRAPH: "process", PREFIX: "/bot" } });
    for (const client of [opened.ada, opened.max]) client.url += "/bot";
    const { page, button } = await visit(`${opened.agent.url}/bot/admin`, options);
    await page.getByLabel("API key or token").fill("root-key");
    await page.keyboard.press("Enter");
    return { ...opened, page, button, link: (name) => page.getByRole("link", { name, exact: true }) };
  }

  test("a failure among other tasks is found and recovered by keyboard, and callers' text stays text", async () => {
    const { agent, ada, max, page, button, link } = await open();
    agent.probe.down.add(NASTY);
    await link("Failed").press("Enter");
    const [failed] = [await ada.send(plan({ call: NASTY })), await max.send(plan())];
    await link(failed.id).press("Enter");
    await page.reload();
    await page.getByText(`Error: ${NASTY} is down.`).first().waitFor();
    await page.getByText("The graph's state").press("Enter");
    await page.getByText('"next"').waitFor();
    expect(await page.locator("img").count()).toBe(0);
    agent.probe.down.clear();
    await button("Retry").press("Enter");
    await page.getByRole("dialog").waitFor();
    expect(agent.probe.count(NASTY)).toBe(1);
    await page.keyboard.press("Enter");
    await page.locator(".badge.completed").waitFor();
    await page.goBack();
    await page.locator(".badge.failed").waitFor();
  });

  test("a signal keeps the name that its dialog showed, and one whose reply was lost does not swallow the next", async () => {
    const { ada, page, button, link } = await open();
    const { id } = await ada.send(plan({ wait: "small" }, { wait: "large" }));
    await link(id).click();
    await page.getByText("The graph's state").click();
    await page.route("**/signals/*", (route) => route.fetch().then(() => route.abort()), { times: 1 });
    const signal = async (value) => {
      await button("Signal").click();
      await page.getByLabel("Value, as JSON").fill(value);
      await button("Send it").click();
    };
    await signal("1");
    await page.locator("dd").getByText("large", { exact: true }).waitFor();
    expect(await page.locator("select").inputValue()).toBe("small");
    await button("Cancel").click();
    await signal('"second"');
    await page.locator("details pre", { hasText: '[1,\\"second\\"]' }).waitFor();
  });

  test("on a dark phone, a waiting task gets its signal, and its caller is exported and erased", async () => {
    const { ada, page, button, link } = await open({ viewport: { width: 340, height: 640 }, colorScheme: "dark" });
    const fits = async () => expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
    const { id } = await ada.send(plan({ wait: "approval" }));
    await link("Waiting").click();
    await link(id).click();
    await button("Signal").click();
    for (const value of ["yes", '"yes"']) {
      if (value !== "yes") await page.getByRole("alert").getByText("not valid JSON").waitFor();
      await page.getByLabel("Value, as JSON").fill(value);
      await button("Send it").click();
    }
    expect(textOf(await ada.settled(id))).toBe('["yes"]');
    await fits();
    await link("Usage").click();
    await link("key:ada").first().waitFor();
    await fits();
    await link("key:ada").first().click();
    await button("Export").click();
    const [download] = await Promise.all([page.waitForEvent("download"), button("Download").click()]);
    expect(readFileSync(await download.path(), "utf8")).toContain(id);
    await button("Erase").click();
    await button("Erase for good").click();
    await page.getByText("No task was found.").waitFor();
  });
});
