import { execFile } from "node:child_process";
import { getEventListeners } from "node:events";
import { promisify } from "node:util";
import { afterEach, describe, expect, test, vi } from "vitest";
import { oneBlock } from "../../src/engine/blocks.ts";
import { withEngine } from "../../src/engine/engine.ts";
import { PULSE, UNREADABLE, pulser } from "../../src/engine/liveness.ts";
import * as kernels from "../../src/generated/recommend.ts";
import { Recommender } from "../../src/index.ts";
import { events } from "../runtimes/app/events.js";
import { asWebWorker, configureForTest, intercepted, smallFit, trackWorkers } from "./workers.js";

const ENDLESS = { iterations: 1e6, tolerance: 0 };
const WORKER_FAILED = { name: "CountfoldError", code: "WORKER_FAILED" };

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe("a worker that dies", () => {
  test.each([
    { setting: "alone", workers: 1, chains: 1 },
    { setting: "in a pool", workers: 2, chains: 1 },
    { setting: "beside another chain's", workers: 2, chains: 2 },
  ])("$setting, at any of its calls, rejects the fit", async ({ workers, chains }) => {
    for (let fatal = 0; ; fatal++) {
      let calls = 0;
      const { exits } = trackWorkers((worker, index) =>
        intercepted(worker, (_, send) =>
          index === workers - 1 && calls++ === fatal ? worker.terminate() : send(),
        ),
      );
      const outcome = await smallFit({ workers, chains, iterations: 1 }).catch((error) => error);
      await Promise.all(exits);
      if (calls <= fatal) {
        expect(outcome.info.workers).toBe(workers);
        return expect(calls).toBeGreaterThan(4);
      }
      expect(outcome).toMatchObject(WORKER_FAILED);
    }
  });

  test.each([1, 2])(
    "in the middle of its work rejects a fit on %i, and ends all",
    async (count) => {
      const { workers, exits } = trackWorkers();
      const onProgress = ({ iteration }) =>
        iteration === 1 && setTimeout(() => workers[0].terminate());
      const fit = smallFit({ ...ENDLESS, factors: 256, workers: count, onProgress });
      await expect(fit).rejects.toMatchObject(WORKER_FAILED);
      expect(await Promise.all(exits)).toHaveLength(count);
    },
  );

  test("under a Recommender rejects the fit", async () => {
    const { workers } = trackWorkers();
    const onProgress = ({ iteration }) => iteration === 1 && workers[2].terminate();
    const fit = Recommender.fit(events(), { iterations: 10_000, workers: 3, onProgress });
    await expect(fit).rejects.toMatchObject(WORKER_FAILED);
  });

  test("or that cannot read a call, rejects the fit", async () => {
    trackWorkers((worker) =>
      intercepted(worker, ({ path }, send) =>
        path[0] === "run" ? worker.emit("message", UNREADABLE) : send(),
      ),
    );
    await expect(smallFit({ workers: 1 })).rejects.toThrow(/could not read a message/);
  });
});

describe("a worker that gives no sign of its death", () => {
  /** Starts a fit whose worker never gets the call `name`, and resolves once that call is made. */
  function stallAt(name) {
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
    return new Promise((resolve) => {
      trackWorkers((worker) =>
        asWebWorker(
          intercepted(worker, ({ id, path }, send) => {
            // Newer releases of Node have locks, which would make the watchdog needless.
            if (path[0] === "holdLock") worker.emit("message", { id, type: "RAW" });
            else if (path[0] === name) resolve({ fit, worker });
            else send();
          }),
        ),
      );
      const fit = smallFit({ workers: 1, iterations: 1 });
    });
  }

  test("counts as unavailable if it never answers", async () => {
    const { fit } = await stallAt("open");
    vi.advanceTimersByTime(31_000);
    expect((await fit).info.deviceReason).toMatch(/workers are unavailable.*silent/);
  });

  test("rejects the fit if it falls silent later", async () => {
    const { fit } = await stallAt("write");
    vi.advanceTimersByTime(31_000);
    await expect(fit).rejects.toMatchObject(WORKER_FAILED);
    expect(vi.getTimerCount()).toBe(0);
  });

  test("is told from a slow one by its pulse", async () => {
    const { fit, worker } = await stallAt("write");
    for (let pulse = 0; pulse < 10; pulse++) {
      vi.advanceTimersByTime(20_000);
      worker.emit("message", PULSE);
    }
    expect(vi.getTimerCount()).toBe(1);
    vi.advanceTimersByTime(31_000);
    await expect(fit).rejects.toThrow(/silent for 30 seconds/);
  });

  test.each([1, 2])("pulses during a long call on %i workers", async (workers) => {
    const stopper = new AbortController();
    trackWorkers((worker) => worker.on("message", (data) => data === PULSE && stopper.abort()));
    const minutesOfWork = (plan) => {
      const target = plan.f32(2 ** 22);
      const fill = kernels.fill(oneBlock(target.length), { target, value: 1 });
      return (device) => device.run(Array(100_000).fill(fill));
    };
    const demand = { workers, work: 0, jobs: 1, signal: stopper.signal };
    const run = withEngine(kernels.module, demand, (engine) => engine.run(minutesOfWork));
    await expect(run).rejects.toMatchObject({ code: "ABORTED" });
  });

  test("pulses once a second while it works", () => {
    const clock = vi.spyOn(performance, "now").mockReturnValue(0);
    const times = [];
    const pulse = pulser(() => times.push(performance.now()));
    for (let now = 0; now < 3500; now += 100) {
      clock.mockReturnValue(now);
      pulse();
    }
    expect(times).toEqual([1000, 2000, 3000]);
  });
});

describe("an abort", () => {
  const ABORTED = { name: "AbortError", code: "ABORTED", cause: "enough" };

  test("before the fit starts no worker", async () => {
    const { workers } = trackWorkers();
    const fit = smallFit({ workers: 2, signal: AbortSignal.abort("enough") });
    await expect(fit).rejects.toMatchObject(ABORTED);
    expect(workers).toHaveLength(0);
  });

  test("while the workers start ends them", async () => {
    const stopper = new AbortController();
    const { exits } = trackWorkers((worker) => {
      queueMicrotask(() => stopper.abort("enough"));
      return worker;
    });
    await expect(smallFit({ workers: 2, signal: stopper.signal })).rejects.toMatchObject(ABORTED);
    expect(await Promise.all(exits)).toHaveLength(2);
  });

  test("does not wait for a module that is still loading", async () => {
    const stopper = new AbortController();
    configureForTest({ module: () => new Promise(() => stopper.abort("enough")) });
    await expect(smallFit({ signal: stopper.signal })).rejects.toMatchObject(ABORTED);
  });

  test.each([0, 1, 2])("from a timer stops a running fit on %i workers", async (workers) => {
    const { exits } = trackWorkers();
    const stopper = new AbortController();
    const { signal } = stopper;
    const onProgress = ({ iteration }) => {
      expect(signal.aborted).toBe(false);
      if (iteration === 1) setTimeout(() => stopper.abort("enough"));
    };
    const fit = smallFit({ ...ENDLESS, workers, signal, onProgress });
    await expect(fit).rejects.toMatchObject(ABORTED);
    expect(await Promise.all(exits)).toHaveLength(workers);
  });

  test("that never comes leaves no listener on the signal", async () => {
    const { signal } = new AbortController();
    await smallFit({ signal });
    expect(getEventListeners(signal, "abort")).toEqual([]);
  });
});

test("a Node script exits by itself after fits that end well and badly", async () => {
  const script = `
    import { PoissonFactorization } from "countfold";
    const fit = (options) =>
      PoissonFactorization.fit([["a", "x"], ["b", "y"]], { workers: 2, ...options }).then(
        (model) => model.info.device,
        (error) => error.code ?? error.message,
      );
    const stopper = new AbortController();
    console.log(
      await fit(),
      await fit({ signal: stopper.signal, onProgress: () => stopper.abort() }),
      await fit({ onProgress() { throw new Error("thrown"); } }),
    );`;
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    ["--input-type=module", "--eval", script],
    { cwd: new URL("../..", import.meta.url), timeout: 50_000 },
  );
  expect({ stdout, stderr }).toEqual({ stdout: "pool ABORTED thrown\n", stderr: "" });
});
