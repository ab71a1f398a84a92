/* global countfold, events, scenario, abortFit, killWorker */

import { describe, expect, inject, test } from "vitest";
import { useChromium } from "./support/chromium.js";
import { NOTICED } from "./support/expected.js";
import { ISOLATED, serve } from "./support/server.js";

const { app, answers } = inject("installed");
const open = useChromium();
const DIST = "/node_modules/countfold/dist";

async function openPlain(headers) {
  const { origin } = await serve(app, headers);
  return open(`${origin}/plain.html`);
}

describe.each([
  { kind: "a cross-origin-isolated page", headers: ISOLATED, device: "pool", why: /are available/ },
  { kind: "an ordinary page", headers: {}, device: "worker", why: /not cross-origin isolated/ },
])("$kind with no bundler", ({ headers, device, why }) => {
  test("gets Node's bytes on 0, 1 and 2 workers, and says why it chose its device", async () => {
    const { page, errors } = await openPlain(headers);
    const fit = (workers) => page.evaluate((workers) => scenario(countfold, workers), workers);
    expect(await fit(0)).toMatchObject({ answers, device: "inline" });
    expect(await fit(1)).toMatchObject({ answers, device: "worker" });
    expect(await fit(2)).toMatchObject({ answers, device, reason: expect.stringMatching(why) });
    expect(errors).toEqual([]);
  });

  test("rejects a fit that is aborted or loses a worker, and leaves no worker running", async () => {
    const { page, errors } = await openPlain(headers);
    const outcomes = await page.evaluate(
      async (file) => [
        await abortFit(countfold, 0),
        await abortFit(countfold, 2),
        await killWorker(countfold, 2, () => new Worker(file)),
      ],
      `${DIST}/worker.js`,
    );
    expect(outcomes).toEqual(["ABORTED", "ABORTED", NOTICED]);
    await expect.poll(() => page.workers().length, { timeout: 30_000 }).toBe(0);
    expect(errors).toEqual([]);
  });
});

test("under a policy without blob:, configure supplies the worker and the modules", async () => {
  const policy = "default-src 'self'; script-src 'self' 'unsafe-inline' 'wasm-unsafe-eval'";
  const { page, requests } = await openPlain({ ...ISOLATED, "Content-Security-Policy": policy });
  const result = await page.evaluate((dist) => {
    countfold.configure({
      worker: () => new Worker(`${dist}/worker.js`),
      module: (file) => fetch(`${dist}/wasm/${file}`),
    });
    return scenario(countfold, 2);
  }, DIST);
  expect(result).toMatchObject({ answers, device: "pool" });
  expect(requests).toContainEqual(expect.stringContaining("/wasm/recommend.shared.wasm"));
});

test("the workers of finished fits are collected", async () => {
  const { page } = await openPlain(ISOLATED);
  await page.evaluate(async (file) => {
    globalThis.started = [];
    const worker = () => {
      const started = new Worker(file);
      globalThis.started.push(new WeakRef(started));
      return started;
    };
    countfold.configure({ worker });
    for (let round = 0; round < 5; round++) {
      await countfold.PoissonFactorization.fit([["ana", "Alien"]], { workers: 2, iterations: 1 });
    }
  }, `${DIST}/worker.js`);
  const alive = async () => {
    await page.requestGC();
    return page.evaluate(() => globalThis.started.map((worker) => worker.deref() !== undefined));
  };
  await expect.poll(alive, { timeout: 30_000 }).toEqual(Array(10).fill(false));
});

test("a page holds and queries more models than it may have WebAssembly memories", async () => {
  const { page } = await openPlain();
  const distinct = await page.evaluate(async () => {
    const { PoissonFactorization } = countfold;
    const bytes = (await PoissonFactorization.fit(events({ users: 20 }), { factors: 4 })).save();
    const models = [];
    while (models.length < 400) models.push(await PoissonFactorization.load(bytes));
    const lists = [...models, ...models].map((model) => JSON.stringify(model.recommend("user 1")));
    return new Set(lists).size;
  });
  expect(distinct).toBe(1);
});

test("a model in the IndexedDB store outlasts the page", async () => {
  const { page } = await openPlain();
  const before = await page.evaluate(async () => {
    const model = await countfold.Recommender.fit(events({ users: 20 }), { effort: "quick" });
    await new countfold.ModelStore().set("films", model);
    return model.recommend("user 1");
  });
  await page.reload();
  const after = await page.evaluate(async () => {
    const store = new countfold.ModelStore();
    const names = await store.names();
    const model = await countfold.Recommender.load(await store.get("films"));
    await store.delete("films");
    return { names, list: model.recommend("user 1"), left: await store.names() };
  });
  expect(before).not.toHaveLength(0);
  expect(after).toEqual({ names: ["films"], list: before, left: [] });
});
