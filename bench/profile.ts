import { globSync, readFileSync } from "node:fs";
import { SourceMap } from "node:module";
import { BUILT } from "../test/support/build.ts";
import { median, repeat, warmUp } from "./timing.ts";

/** CPU profiles that say where our turn differs from a bare one. */

const INTERVAL_MS = 0.2;
const SHOWN = Number(process.env.PROFILE_LINES ?? 12);

/** A package's name, or one of our folders. With `PROFILE_BY=file`, a file. */
function partOf(source) {
  // The bare Workers do little but call their object, which ours does in rpc/.
  if (source.includes("bench/workers/")) return "rpc";
  if (source.includes("message-snapshot")) return "snapshots";
  if (process.env.PROFILE_BY === "file") return source.replace(/.*node_modules\/|^(\.\.\/)+/, "");
  return (
    /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(source)?.[1] ?? /(?:src|dist)\/([^/]+)/.exec(source)?.[1] ?? "other"
  );
}

/** The milliseconds of a turn in each part. Native code, such as SQLite, counts for the part that called it. */
async function profile(subject, turns, turn) {
  const map = new SourceMap(JSON.parse(readFileSync(globSync(`${BUILT}/${subject.script}/*.js.map`)[0], "utf8")));
  const { profile } = await subject.inspect(async (ask) => {
    await ask("Profiler.enable");
    await ask("Profiler.setSamplingInterval", { interval: INTERVAL_MS * 1000 });
    await ask("Profiler.start");
    await repeat(turns, turn);
    return ask("Profiler.stop");
  });
  const [nodes, parts] = [new Map(profile.nodes.map((node) => [node.id, node])), new Map()];
  // Samples come less often than was asked for, and none is taken while the isolate waits.
  const sampleMs = median(profile.timeDeltas) / 1000;
  const visit = ({ callFrame: { url, functionName, lineNumber, columnNumber }, hitCount, children = [] }, callers) => {
    const source = /^(?!node)[^:]+\.js$|^file:/.test(url) && map.findEntry(lineNumber, columnNumber).originalSource;
    const part = source ? partOf(source) : functionName === "(garbage collector)" ? "garbage collector" : callers;
    parts.set(part, (parts.get(part) ?? 0) + (hitCount * sampleMs) / turns);
    for (const id of children) visit(nodes.get(id), part);
  };
  visit(profile.nodes[0], "the runtime");
  return parts;
}

function describe(parts, base = new Map()) {
  const added = [...parts].map(([part, time]) => [part, time - (base.get(part) ?? 0)]).sort(([, a], [, b]) => b - a);
  return added
    .slice(0, SHOWN)
    .map(([part, time]) => `${part} ${time.toFixed(1)}`)
    .join(", ");
}

export const profileMeasures = {
  async profile(start) {
    const [floor, ours, remembering] = await start("floor", "ours", "remembering");
    await warmUp(floor, ours);
    const short = (subject) => profile(subject, 300, () => subject.turn());
    const long = (subject) => profile(subject, 20, () => subject.turn("long"));
    const inShort = describe(await short(ours), await short(floor));
    await Promise.all([ours, remembering].map((subject) => repeat(990, () => subject.turn("long"))));
    const inLong = describe(await long(ours), await long(remembering));
    await ours.runtime.restart();
    await warmUp(ours);
    const inCold = describe(await profile(ours, 1, () => ours.turn("long")));
    return `ms over the floor: ${inShort}\n  ms over memory, at turn 1,000: ${inLong}\n  ms of a cold turn 1,000: ${inCold}`;
  },
};
