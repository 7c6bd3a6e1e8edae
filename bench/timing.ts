import { setTimeout as sleep } from "node:timers/promises";

/** What the measures share. */

export const WARM_UP = 150;

/** Long enough for what a turn does after its reply, so that the next Worker is not timed beside it. */
export const REST_MS = 50;

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
export const ms = (value) => `${value.toFixed(1)} ms`;
export const mb = (bytes) => `${(bytes / 1e6).toFixed(2)} MB`;
export const times = (value, base) => `${(value / base).toFixed(2)} ×`;

/** An error without its ids and figures, so that those of one kind are counted together. */
export const causeOf = (error) =>
  /bundled table|did not answer in time/.exec(error)?.[0] ?? error.replace(/[\da-f-]{36}|\d+/g, "").slice(0, 300);

export async function repeat(count, action) {
  const results = [];
  while (results.length < count) results.push(await action());
  return results;
}

export const warmUp = (...subjects) => Promise.all(subjects.map((subject) => repeat(WARM_UP, () => subject.turn())));

/** The median of each action. They take turns, and each round starts with the next one. */
export async function interleaved(rounds, actions) {
  const samples = actions.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const step of actions.keys()) {
      const index = (round + step) % actions.length;
      samples[index].push(await actions[index]());
      await sleep(REST_MS);
    }
  }
  return samples.map(median);
}

export const eventually = (action, tries = 120) =>
  action().catch((error) => (tries > 0 ? sleep(500).then(() => eventually(action, tries - 1)) : Promise.reject(error)));
