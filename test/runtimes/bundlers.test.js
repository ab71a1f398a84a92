import { join } from "node:path";
import { createServer } from "vite";
import { expect, inject, onTestFinished, test } from "vitest";
import { BUNDLERS, writePage } from "./support/bundlers.js";
import { outcomeOf, useChromium } from "./support/chromium.js";
import { ISOLATED, serve } from "./support/server.js";

const { scratch, app, answers } = inject("installed");
const open = useChromium();

async function expectApp(url, device) {
  const { page, errors } = await open(url);
  expect(await outcomeOf(page)).toMatchObject({ answers, device });
  expect(errors).toEqual([]);
}

test.each(Object.keys(BUNDLERS))("an app built by %s gets Node's bytes on a pool", async (name) => {
  const folder = join(scratch, `built-by-${name}`);
  expect(await BUNDLERS[name](app, "./main.js", folder)).toEqual([]);
  writePage(folder);
  const { origin } = await serve(folder, ISOLATED);
  await expectApp(`${origin}/index.html`, "pool");
});

test("an app on Vite's development server gets Node's bytes on workers", async () => {
  const server = await createServer({
    root: app,
    logLevel: "error",
    server: { host: "127.0.0.1", port: 0 },
  });
  onTestFinished(() => server.close());
  await server.listen();
  await expectApp(server.resolvedUrls.local[0], "worker");
});
