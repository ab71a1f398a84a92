// Electron's conditions, in plain Chromium: a file:// page, a strict policy and no network.

import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, inject, test } from "vitest";
import { BUNDLERS, writePage } from "./support/bundlers.js";
import { outcomeOf, useChromium } from "./support/chromium.js";

const { scratch, app, answers } = inject("installed");
const folder = join(scratch, "electron");
const open = useChromium();

beforeAll(() => BUNDLERS.esbuild(app, "./main.js", folder));

async function runUnder(policy) {
  const url = pathToFileURL(writePage(folder, { type: "text/javascript", policy })).href;
  const { page, errors, requests } = await open(url, { offline: true });
  const outcome = await outcomeOf(page);
  expect(errors).toEqual([]);
  const fetched = requests.filter((request) => !request.startsWith("blob:"));
  expect(fetched).toEqual([url, new URL("main.js", url).href]);
  return outcome;
}

const STRICT = "default-src 'none'; script-src 'self'";

test("the documented policy gives workers, and nothing is read but the page and its script", async () => {
  const outcome = await runUnder(`${STRICT} 'wasm-unsafe-eval'; worker-src blob:`);
  expect(outcome).toMatchObject({ answers, device: "worker" });
});

test("a policy that forbids workers gives the same bytes inline, and the reason", async () => {
  expect(await runUnder(`${STRICT} 'wasm-unsafe-eval'`)).toMatchObject({
    answers,
    device: "inline",
    reason: expect.stringMatching(/^workers are unavailable/),
  });
});

test("a policy that blocks WebAssembly gives an error that names 'wasm-unsafe-eval'", async () => {
  expect(await runUnder(`${STRICT}; worker-src blob:`)).toEqual({
    code: "WASM_UNAVAILABLE",
    message: expect.stringContaining("add 'wasm-unsafe-eval' to script-src"),
  });
});
