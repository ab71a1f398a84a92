/* global countfold, events */

import { describe, expect, inject, test } from "vitest";
import { mainThreadTasks, useChromium } from "./support/chromium.js";
import { runForJson } from "./support/commands.js";
import { ISOLATED, serve } from "./support/server.js";

const { app } = inject("installed");

describe("a fit of a million events", () => {
  const open = useChromium();

  test.each([
    { name: "PoissonFactorization", options: { iterations: 30, workers: 0 } },
    { name: "Recommender", options: { iterations: 4, chains: 2 } },
  ])("by $name with $options leaves the page responsive", { retry: 1 }, async (fit) => {
    const { origin } = await serve(app, ISOLATED);
    const { page } = await open(`${origin}/plain.html`);
    await page.evaluate(() => void (globalThis.data = events({ users: 20_000, items: 5000 })));
    await page.requestGC();
    const tasks = await mainThreadTasks(page, () =>
      page.evaluate(async ({ name, options }) => {
        await countfold[name].fit(globalThis.data, options);
      }, fit),
    );
    const longest = tasks.reduce((most, task) => Math.max(most, task));
    const total = tasks.reduce((sum, task) => sum + task);
    console.log(`The longest task took ${Math.round(longest)} ms of ${Math.round(total)}.`);
    expect(longest).toBeLessThan(Math.min(250, total / 4));
  });
});

test.each([
  { name: "PoissonFactorization", rounds: 60, options: { iterations: 2, workers: 2 } },
  { name: "Recommender", rounds: 2000, options: { iterations: 2, chains: 2 } },
])("$rounds rounds of $name with $options leave memory flat", async ({ name, rounds, options }) => {
  const args = ["--expose-gc", "rounds.js", JSON.stringify([name, rounds, options])];
  const samples = await runForJson(process.execPath, args, app);
  console.log(samples);
  // A model left behind holds tens of kilobytes, and a thread several megabytes.
  const [, early, , late] = samples;
  expect(late.held - early.held).toBeLessThan(2);
  expect(late.resident - early.resident).toBeLessThan(60);
});
