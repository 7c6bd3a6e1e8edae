import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome.exe"];

export const browserPath =
  process.env.CHROME_PATH ||
  (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)))
    .find(existsSync);

const NO_BROWSER = "No Chromium was found. Put it on PATH, or name it in CHROME_PATH.";

if (!browserPath && process.env.REQUIRE_BROWSER) throw new Error(NO_BROWSER);
if (!browserPath) console.warn(`Skipping the browser tests. ${NO_BROWSER}`);

/** Starts a browser for a `describe`. It gives a function that opens a page, on which no script may fail. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await launch();
  });
  afterAll(() => browser.close());
  return async (url, options = {}) => {
    const context = await browser.newContext({ permissions: ["clipboard-read", "clipboard-write"], ...options });
    const [page, faults] = [await context.newPage(), []];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => line.text().includes("Content Security Policy") && faults.push(line.text()));
    onTestFinished(() => context.close().then(() => expect(faults).toEqual([])));
    await page.goto(url);
    return { page, button: (name) => page.getByRole("button", { name, exact: true }) };
  };
}

/** The browser can resolve no name, so it reaches loopback addresses and nothing else. */
export const launch = () =>
  chromium.launch({
    executablePath: browserPath,
    args: ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
