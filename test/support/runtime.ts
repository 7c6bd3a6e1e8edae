import { execFileSync } from "node:child_process";
import { globSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { convertV4MiniflareOptions, Miniflare, Response as WorkerResponse } from "miniflare";
import { BUILT } from "./build.ts";

const children = () =>
  execFileSync("ps", ["-A", "-o", "pid=,ppid=,comm="], { encoding: "utf8" })
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .filter(([, parent, command]) => Number(parent) === process.pid && command.includes("workerd"))
    .map(([pid]) => Number(pid));

/** Runtimes start one at a time, so that each can tell which process is its own. */
let starting = Promise.resolve();

/**
 * A built Worker in real workerd. Nothing that it fetches leaves this process: `hosts` maps a host
 * name to the function that stands in for it.
 */
export class Runtime {
  logs = [];
  directory = mkdtempSync(join(tmpdir(), "a2a-test-"));

  constructor({ script, vars = {}, hosts = {}, port, ...miniflare } = {}) {
    this.script = script;
    this.vars = vars;
    this.port = port;
    this.hosts = hosts;
    this.extra = miniflare;
  }

  async start() {
    const started = starting.then(() => this.#start());
    starting = started.catch(() => {});
    await started;
    return this;
  }

  async #start() {
    const others = children();
    const compatibility = { modules: true, compatibilityDate: "2026-12-01", compatibilityFlags: ["nodejs_compat"] };
    const { tail, inspectorPort, ...extra } = this.extra;
    const agent = {
      ...compatibility,
      name: "agent",
      script: readFileSync(globSync(`${BUILT}/${this.script}/*.js`)[0], "utf8"),
      bindings: Object.fromEntries(Object.entries(this.vars).filter(([, value]) => value !== undefined)),
      durableObjects: {
        CONVERSATIONS: { className: "Conversation", useSQLite: true },
        ACCOUNTS: { className: "Account", useSQLite: true },
      },
      outboundService: async (request) => {
        const response = await this.hosts[new URL(request.url).hostname]?.(request);
        if (!response) return new WorkerResponse("No such host in this test.", { status: 502 });
        return new WorkerResponse(response.body, { status: response.status, headers: [...response.headers] });
      },
      ...(tail && { streamingTails: ["tail"] }),
      ...extra,
    };
    this.miniflare = new Miniflare(
      convertV4MiniflareOptions({
        port: this.port,
        inspectorPort,
        resourcePersistencePath: this.directory,
        handleStructuredLogs: ({ message }) => this.logs.push(message),
        workers: [agent, ...(tail ? [{ ...compatibility, name: "tail", script: tail }] : [])],
      }),
    );
    const url = await this.miniflare.ready;
    this.url = url.origin;
    this.port = Number(url.port);
    this.pid = children().find((pid) => !others.includes(pid));
  }

  /** `kill -9`: the runtime gets no chance to finish anything. */
  async kill() {
    process.kill(this.pid, "SIGKILL");
    await this.miniflare.dispose().catch(() => {});
  }

  /** Kills it, and starts it again on the same storage and port, perhaps as another deployment. */
  async restart(vars = {}) {
    await this.kill();
    Object.assign(this.vars, vars);
    await this.start();
  }

  async stop() {
    await this.miniflare?.dispose().catch(() => {});
    rmSync(this.directory, { recursive: true, force: true });
  }

  /** The structured log lines of one kind. */
  logged(event) {
    return this.logs
      .filter((line) => line.startsWith("{"))
      .map((line) => JSON.parse(line))
      .filter((line) => line.event === event);
  }
}
