import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome.exe"];

export const browserPath =
  process.env.CHROME_PATH ||
  (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)))
    .find(existsSync);

export const NO_BROWSER = "No Chromium was found. Put it on PATH, or name it in CHROME_PATH.";

/** The browser can resolve no name, so it reaches loopback addresses and nothing else. */
export const launch = () =>
  chromium.launch({
    executablePath: browserPath,
    args: ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
