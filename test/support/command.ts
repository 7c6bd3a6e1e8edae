import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { onTestFinished } from "vitest";

/** Starts a program. `output` fills as it runs, and `done` gives it with the exit code. */
export function run(program, args, { input = "", env, ...options } = {}) {
  const child = spawn(program, args, { ...options, env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  return { child, output, done: once(child, "close").then(([code]) => ({ code, ...output })) };
}

export const startCli = (args, options) => run(process.execPath, [resolve("dist/cli.js"), ...args], options);

export const cli = (args, options) => startCli(args, options).done;

export function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), "a2a-folder-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
