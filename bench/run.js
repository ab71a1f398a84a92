// Runs the suites in bench/suites/. Each exports `run(context)` and prints its own tables.

import { readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { basename } from "node:path";
import { parseArgs } from "node:util";
import { Peers } from "./lib/peers.js";

const folder = new URL("suites/", import.meta.url);
const suites = readdirSync(folder).map((file) => basename(file, ".js"));

const USAGE = `npm run bench -- [suite ...] [--data FOLDER] [--sets NAME,NAME] [--python COMMAND] [--thorough]

  suite     ${suites.join(", ")} (default: all)
  --data    the folder of data sets that docs/benchmarks.md describes
  --sets    only these data sets, or these parts of the random suite (speed, moments, fit)
  --python  the Python that has the peers installed (default: python3)
  --thorough  also the runs that take longest`;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    data: { type: "string" },
    sets: { type: "string" },
    python: { type: "string", default: "python3" },
    thorough: { type: "boolean" },
    help: { type: "boolean" },
  },
});
if (values.help || positionals.some((name) => !suites.includes(name))) {
  console.log(USAGE);
  process.exit(values.help ? 0 : 2);
}

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.versions.node}`);
const peers = new Peers(values.python);
try {
  for (const name of positionals.length > 0 ? positionals : suites) {
    const { run } = await import(new URL(`${name}.js`, folder));
    await run({ ...values, sets: values.sets?.split(","), peers });
  }
} finally {
  peers.close();
}
