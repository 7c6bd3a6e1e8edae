import { expect } from "vitest";
import { uuid } from "./client.ts";
import { eventually } from "./probe.ts";

export const HOUR = 3_600_000;

/** A new caller of an agent that runs the `process` graph, with the owner's client for that caller. */
export function person(agent, headers = {}) {
  const name = uuid();
  const [owner, caller] = [agent.owner(`custom:${name}`), agent.with({ "x-user": name, ...headers })];
  const start = (plan, ...rest) => caller.send(JSON.stringify(Array.isArray(plan) ? { first: plan } : plan), ...rest);
  const until = (id, expected) =>
    eventually(async () => {
      const task = await owner.getTask(id);
      expect(task).toMatchObject(expected);
      return task;
    });
  const answer = async (id) => JSON.parse((await until(id, { state: "completed" })).text);
  const dump = async ({ contextId }) => (await agent.inspect(contextId, "dump", `custom:${name}`)).dump;
  return { name, owner, caller, start, until, answer, dump };
}
