import { expect, onTestFinished } from "vitest";
import { run } from "../support/command.ts";
import { eventually } from "../support/probe.ts";

/** Runs a program that must succeed, and gives what it printed. */
export async function succeed(cwd, program, ...args) {
  const { code, stdout, stderr } = await run(program, args, { cwd }).done;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** Starts a command that runs `wrangler dev`, on a free port, until the test ends. */
export async function serve(cwd, program, ...args) {
  const flags = ["--ip", "127.0.0.1", "--port", "0", "--inspector-port", "0"];
  const { child, output, done } = run(program, [...args, ...flags], { cwd, detached: true });
  const stop = () => (child.exitCode ?? child.signalCode) === null && process.kill(-child.pid) && done;
  onTestFinished(stop);
  const ready = () =>
    /Ready on (http:\S+\d)/.exec(output.stdout)?.[1] ?? Promise.reject(new Error(output.stdout + output.stderr));
  return { url: await eventually(ready, 400_000), stop };
}
