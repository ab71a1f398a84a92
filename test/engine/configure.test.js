import { readFileSync } from "node:fs";
import { afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { PoissonFactorization, configure } from "../../src/index.ts";
import { configureForTest, smallFit, trackWorkers } from "./workers.js";

const shipped = (file) => readFileSync(new URL(`../../dist/wasm/${file}`, import.meta.url));
const BINARY = shipped("recommend.wasm");

let expected;
beforeAll(async () => void (expected = (await smallFit()).save()));
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

function blockCompiling() {
  const refusal = new WebAssembly.CompileError("disallowed by the embedder");
  vi.spyOn(WebAssembly, "compile").mockRejectedValue(refusal);
}

describe("a module given to configure", () => {
  test("by a function is asked for by file name, once", async () => {
    const module = vi.fn(async (file) => new Response(shipped(file)));
    configureForTest({ module });
    const model = await smallFit({ workers: 2 });
    await PoissonFactorization.load(model.save());
    expect(module.mock.calls).toEqual([["recommend.wasm"], ["recommend.shared.wasm"]]);
    expect(model.info.device).toBe("pool");
    expect(model.save()).toEqual(expected);
  });

  test("already compiled works where compiling is forbidden", async () => {
    configureForTest({ module: new WebAssembly.Module(BINARY) });
    blockCompiling();
    const model = await smallFit({ workers: 2 });
    expect(model.info.deviceReason).toMatch(/shared memory is unavailable.*disallowed/);
    expect(model.save()).toEqual(expected);
  });

  test("as one response serves fits that start together", async () => {
    const response = new Response(BINARY);
    configureForTest({ module: response });
    for (const model of await Promise.all([smallFit(), smallFit()])) {
      expect(model.save()).toEqual(expected);
    }
    expect(response.bodyUsed).toBe(true);
  });

  // The binary ends with its digest.
  const stale = Buffer.concat([BINARY.subarray(0, -1), Buffer.from("x")]);

  test.each([
    ["is from another release", stale, /another file/],
    ["is not WebAssembly", Buffer.from("<!doctype html>"), /not WebAssembly/],
    ["was not found", new Response("", { status: 404 }), /status 404/],
    ["failed to download", () => Promise.reject(new Error("offline")), /offline/],
    ["is missing", () => undefined, /did not load/],
  ])("that %s is refused by name", async (_, module, fault) => {
    configureForTest({ module });
    const error = await smallFit().catch((error) => error);
    expect(error.code).toBe("INVALID_OPTION");
    expect(error.message).toMatch(fault);
    expect(error.message).toContain("countfold/wasm/recommend.wasm");
  });
});

test.each([
  ["blocked", blockCompiling],
  ["missing", () => vi.stubGlobal("WebAssembly", undefined)],
])("where WebAssembly is %s, the error names 'wasm-unsafe-eval'", async (_, remove) => {
  configureForTest({ module: () => BINARY });
  remove();
  await expect(smallFit()).rejects.toMatchObject({
    code: "WASM_UNAVAILABLE",
    message: expect.stringContaining("'wasm-unsafe-eval'"),
  });
});

test("a worker factory stays when only the module is set, and null removes it", async () => {
  const { workers } = trackWorkers();
  configure({ module: null });
  await smallFit({ workers: 1 });
  configure({ worker: null });
  expect((await smallFit({ workers: 1 })).info.device).toBe("worker");
  expect(workers).toHaveLength(1);
});

test("configure refuses an unknown option and a wrong value", () => {
  expect(() => configure({ workers: () => {} })).toThrow(/Did you mean "worker"/);
  expect(() => configure({ module: "recommend.wasm" })).toThrow(/must be a function/);
});
