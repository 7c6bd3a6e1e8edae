import { bundle } from "../test/support/build.ts";
import { apiMeasures } from "./langgraph-api.ts";
import { measures as turnMeasures } from "./measures.ts";
import { memoryMeasures } from "./memory.ts";
import { startOutside } from "./outside.ts";

import { profileMeasures } from "./profile.ts";
import { Subject } from "./subject.ts";

const measures = { ...turnMeasures, ...memoryMeasures, ...apiMeasures, ...profileMeasures };

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(measures);
const unknown = names.find((name) => !Object.hasOwn(measures, name));
if (unknown) {
  console.error(
    `There is no measure named ${JSON.stringify(unknown)}. Choose from: ${Object.keys(measures).join(", ")}.`,
  );
  process.exit(2);
}

await Promise.all([
  bundle("bench-currency", "src/worker.ts"),
  ...["floor", "stepped", "stock", "remembering", "ours", "counted", "waiting", "looping"].map((name) =>
    bundle(`bench-${name}`, `bench/workers/${name}.ts`),
  ),
]);

for (const name of names) {
  const outside = await startOutside();
  const subjects = [];
  /** Starts these Workers in place of the earlier ones. */
  const start = async (...workers) => {
    await Promise.all(subjects.splice(0).map(({ runtime }) => runtime.stop()));
    subjects.push(...workers.map((worker) => new Subject(worker, outside)));
    await Promise.all(subjects.map(({ runtime }) => runtime.start()));
    return subjects;
  };
  try {
    console.log(`${name.padEnd(9)} ${await measures[name](start, outside)}`);
  } finally {
    await Promise.all(subjects.map(({ runtime }) => runtime.stop()));
    outside.close();
  }
}
