import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { cli, emptyFolder, run } from "../support/command.ts";
import { listen } from "../support/listen.ts";
import { calling, contentOf, openAi } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { serve, succeed } from "./commands.ts";

const blocks = [...readFileSync("docs/tutorial.md", "utf8").matchAll(/^```(\w+)\n(.*?)^```/gms)];

/** The model calls the tool that a request names, and then repeats its result. */
function reply({ messages }) {
  const [last, text] = [messages.at(-1), contentOf(messages.at(-1))];
  if (last.role === "tool") return { content: text };
  const name = text.split(" ").at(-1);
  return text.startsWith("Book") ? calling("book_flight", { flight: name }) : calling("find_flights", { city: name });
}

/** Does what each kind of code block tells a reader to do. */
class Reader {
  /** A chat that is still waiting for its task, and that task's id. */
  waiting;
  taskId;

  constructor(cwd, modelUrl) {
    Object.assign(this, { cwd, modelUrl });
  }

  async ts(code) {
    const [, add, path] = /^(?:\/\/|#) (Add to )?(\S+)\n/.exec(code);
    (add ? appendFileSync : writeFileSync)(join(this.cwd, path), code);
    // The server starts again for the next command, so that no command races a reload.
    await this.server?.stop();
    this.server = undefined;
  }

  ini(code) {
    return this.ts(code.replace("<your key>", `test-key\nOPENAI_BASE_URL=${this.modelUrl}`));
  }

  /** A block of text holds an alternative that needs a real model. */
  text() {}

  async sh(code) {
    for (const line of code.trim().split("\n")) {
      const command = line.replace(/\s+#.*/, "");
      if (command === "npm run build") await succeed(".", "sh", "-c", command);
      else if (command.includes(" init ")) expect((await cli(["init", this.cwd])).code).toBe(0);
      else if (command === "npm start") await this.start();
      // A command that needs an account is only checked to exist.
      else if (command.startsWith("npx wrangler"))
        expect(await succeed(this.cwd, "sh", "-c", `${command} --help`)).toContain(
          command.split(" ").slice(1, 3).join(" "),
        );
      else if (command === "npm run deploy") await succeed(this.cwd, "sh", "-c", `${command} -- --dry-run`);
      else await succeed(this.cwd, "sh", "-c", await this.local(command));
    }
  }

  async console(code) {
    const [command, ...lines] = code.trim().split("\n");
    const input = lines.flatMap((line) => (line.startsWith("> ") ? `${line.slice(2)}\n` : [])).join("");
    const shown = lines.filter((line) => !line.startsWith("> "));
    const started = run("sh", ["-c", await this.local(command.slice(2))], { cwd: this.cwd, input });
    if (!shown.at(-1).endsWith("<task id>")) {
      const { code, stdout, stderr } = await started.done;
      return expect([code, stdout], stderr).toEqual([0, `${shown.join("\n")}\n`]);
    }
    const status = shown.at(-1).replace("<task id>", "");
    await eventually(() => expect(started.output.stderr).toContain(status));
    this.taskId = /^\S+/.exec(started.output.stderr.split(status)[1])[0];
    this.waiting = started;
  }

  async start() {
    this.server ??= await serve(this.cwd, "npm", "start", "--");
    return this.server.url;
  }

  /** Points a command at the local server, which also plays the deployed one. */
  async local(command) {
    return command
      .replace(/localhost:8787|https:\S+workers\.dev/, await this.start())
      .replace("<task id>", this.taskId)
      .replace("<key>", "ada-key");
  }
}

test("the tutorial's code blocks work, in their order, in an installed project", async () => {
  const model = await listen(openAi(reply));
  onTestFinished(model.close);
  const reader = new Reader(join(emptyFolder(), "travel-desk"), model.url);
  for (const [, language, code] of blocks) {
    await reader[language](code);
    if (code.includes("$ curl"))
      expect((await reader.waiting.done).stdout).toContain("Booked LH230 in Business. max approved it.");
  }
  const listed = await fetch(`${await reader.start()}/admin/api/tasks`, { headers: { "x-api-key": "max-key" } });
  expect((await listed.json()).tasks).toContainEqual(
    expect.objectContaining({ id: reader.taskId, state: "completed" }),
  );
  expect(existsSync(join(reader.cwd, "joule/travel_desk/capability.sapdas.yaml"))).toBe(true);
});
