import { afterAll, beforeAll, onTestFinished } from "vitest";
import { Client } from "./client.ts";
import { Probe } from "./probe.ts";
import { Runtime } from "./runtime.ts";

/** An agent under test, and a client of it. It is the fixture unless `script` names another. */
export class Worker extends Client {
  probe = new Probe();

  constructor({ vars, hosts, options, ...rest } = {}) {
    super();
    this.runtime = new Runtime({
      script: "fixture",
      vars: { ALLOW_ANONYMOUS: "true", ...(options && { OPTIONS: options }), ...vars },
      hosts: { "probe.test": (request) => this.probe.handle(request), ...hosts },
      ...rest,
    });
  }

  async start() {
    this.url = (await this.runtime.start()).url;
    return this;
  }

  restart(vars) {
    return this.runtime.restart(vars);
  }

  stop() {
    this.probe.openAll();
    return this.runtime.stop();
  }

  logged(event) {
    return this.runtime.logged(event);
  }

  /** Calls a Durable Object directly, and gives the text of its reply. */
  async callObject(binding, name, method, ...args) {
    return (
      await this.fetch("/object", { method: "POST", body: JSON.stringify({ binding, name, method, args }) })
    ).text();
  }

  /** The client that the fixture's own code gets from `forCaller`. */
  owner(callerId = "anonymous") {
    const call = async (method, args) => {
      const response = await this.fetch("/owner", { method: "POST", body: JSON.stringify({ callerId, method, args }) });
      const { result, error } = await response.json();
      return error ? Promise.reject(new Error(error)) : result;
    };
    return new Proxy(
      {},
      {
        get:
          (_, method) =>
          (...args) =>
            call(method, args),
      },
    );
  }

  /** The values of the graph's stored state, as JSON. */
  state(contextId) {
    return this.inspect(contextId, "state");
  }

  /** Asks the fixture's Conversation class about itself. */
  async inspect(contextId, what, caller = "anonymous") {
    const query = new URLSearchParams({ contextId, caller });
    return (await fetch(`${this.url}/inspect/${what}?${query}`)).json();
  }
}

/** A Worker for the tests of a file or a `describe`. */
export function useWorker(options) {
  const worker = new Worker(options);
  beforeAll(() => worker.start().then(() => {}));
  afterAll(() => worker.stop());
  return worker;
}

/** A Worker for one test. */
export function startWorker(options) {
  const worker = new Worker(options);
  onTestFinished(() => worker.stop());
  return worker.start();
}

/** Stands in for a host by passing its requests to another Worker on loopback, whose PUBLIC_URL should be that host. */
export function via(worker) {
  const handle = async (request) => {
    const { pathname, search } = new URL(request.url);
    const body = request.method === "GET" ? undefined : await request.text();
    const headers = Object.fromEntries(
      [...request.headers].filter(([name]) => !/^(host|content-length|cf-|mf-)/.test(name)),
    );
    handle.requests.push({ headers, body: body && JSON.parse(body) });
    if (handle.down) return new Response("Bad Gateway", { status: 502 });
    const response = await fetch(worker.url + pathname + search, { method: request.method, headers, body });
    const kept = [...response.headers].filter(
      ([name]) => !/^(content-length|content-encoding|transfer-encoding)/.test(name),
    );
    return new Response(response.body, {
      status: response.status,
      headers: [...kept, ["content-encoding", "identity"]],
    });
  };
  handle.requests = [];
  return handle;
}
