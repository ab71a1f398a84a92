import { copyFileSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, inject, test } from "vitest";
import { BUNDLERS } from "./support/bundlers.js";
import { CHECKOUT, run, tool } from "./support/commands.js";

const { scratch, tarball, app } = inject("installed");

test("publint finds nothing", async () => {
  expect(await run(tool("publint"), ["run", tarball, "--strict"], app)).toContain("All good");
});

test("@arethetypeswrong/cli finds nothing", async () => {
  expect(await run(tool("attw"), [tarball], app)).toContain("No problems found");
});

test("the declarations compile in a strict project, as ES modules and as CommonJS", async () => {
  copyFileSync(join(app, "consumer.ts"), join(app, "consumer.cts"));
  const compiler = join(CHECKOUT, "node_modules/typescript/bin/tsc");
  const flags = ["--noEmit", "--strict", "--module", "node16", "--target", "es2022"];
  const args = [compiler, ...flags, "consumer.ts", "consumer.cts"];
  expect(await run(process.execPath, args, app)).toBe("");
});

test.each(Object.keys(BUNDLERS))(
  "an app of Recommender alone, built by %s, is at most 80 KB gzipped",
  async (name) => {
    const folder = join(scratch, `smallest-by-${name}`);
    writeFileSync(
      join(app, "smallest.js"),
      'import { Recommender } from "countfold";\nglobalThis.Recommender = Recommender;\n',
    );
    expect(await BUNDLERS[name](app, "./smallest.js", folder)).toEqual([]);
    const files = readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), "utf8"));
    const bytes = files.reduce((sum, text) => sum + gzipSync(text).length, 0);
    console.log(`${name}: ${bytes} bytes gzipped`);
    expect(bytes).toBeLessThanOrEqual(80_000);
    // Every binary starts so in base64. With only its own, the app does not grow as models are added.
    expect(files.join().match(/AGFzbQEAAAA/g)).toHaveLength(1);
  },
);
