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
