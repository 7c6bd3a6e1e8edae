import { fork } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { print } from "./terminal.ts";

/** Runs `wrangler dev`, open for local use, and says what to try once it is up. */

function wranglerScript(): string {
  try {
    return join(dirname(createRequire(resolve("package.json")).resolve("wrangler/package.json")), "bin/wrangler.js");
  } catch {
    throw new Error("Wrangler is not installed in this project. Run: npm install --save-dev wrangler");
  }
}

type Card = { skills?: { examples?: string[] }[]; security?: object[] };

async function suggest(url: string): Promise<void> {
  const card = (await (await fetch(url)).json()) as Card;
  const parts = [{ kind: "text", text: card.skills?.[0]?.examples?.[0] ?? "Hello" }];
  const params = { message: { messageId: "1", role: "user", parts } };
  const request = { jsonrpc: "2.0", id: 1, method: "message/send", params };
  const body = JSON.stringify(request).replaceAll("'", String.raw`\u0027`);
  const key = card.security?.every((way) => Object.keys(way).length > 0)
    ? ' -H "Authorization: Bearer $A2A_API_KEY"'
    : "";
  print(`\nOpen ${url} to chat, or try:\n\n  curl ${url} -H 'Content-Type: application/json'${key} -d '${body}'\n`);
  if ((await fetch(`${url}admin`)).ok) print(`The console is at ${url}admin\n`);
}

export async function dev(flags: string[]): Promise<number> {
  // In a bundle that is not minified, the console can tell which of your files a stack's lines come from.
  const minify = flags.some((flag) => flag.includes("minify")) ? [] : ["--minify=false"];
  const child = fork(wranglerScript(), ["dev", ...flags, ...minify, "--var", "LOCAL_DEV:true"]);
  child.on("message", function announce(message) {
    const { event, ip, port } = typeof message === "string" ? JSON.parse(message) : message;
    if (event !== "DEV_SERVER_READY") return;
    child.off("message", announce);
    const host = ["0.0.0.0", "*"].includes(ip) || ip.includes(":") ? "localhost" : ip;
    // A Worker that does not answer has shown its error in wrangler's own output.
    suggest(`http://${host}:${port}/`).catch(() => {});
  });
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => child.kill(signal));
  return (await once(child, "exit"))[0] ?? 0;
}
