import { afterEach, expect, test, vi } from "vitest";
import { Pacer } from "../../src/pacing.ts";

afterEach(() => vi.unstubAllGlobals());

test.each([
  ["Node", []],
  ["a browser", ["setImmediate"]],
  ["a bare engine", ["setImmediate", "MessageChannel"]],
])("in %s, a timer fires while paced work runs", async (_, missing) => {
  for (const name of missing) vi.stubGlobal(name, undefined);
  let fired = false;
  function* spin() {
    setTimeout(() => (fired = true));
    const limit = performance.now() + 10_000;
    while (!fired && performance.now() < limit) yield;
    return fired;
  }
  expect(await new Pacer().run(spin())).toBe(true);
});

test("paced work takes no step after an abort", async () => {
  const stopper = new AbortController();
  let steps = 0;
  function* count() {
    while (++steps < 10) yield steps === 3 && stopper.abort();
  }
  await expect(new Pacer(stopper.signal).run(count())).rejects.toMatchObject({ code: "ABORTED" });
  expect(steps).toBe(3);
});
