import { IDBFactory, IDBObjectStore } from "fake-indexeddb";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { PoissonFactorization } from "../../src/index.ts";
import { ModelStore } from "../../src/io/index.ts";
import { expectRefusal } from "./support.js";

beforeEach(() => vi.stubGlobal("indexedDB", new IDBFactory()));
afterEach(() => vi.restoreAllMocks());

const settled = (request) =>
  new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));

test("a stored model loads again", async () => {
  const data = [...["a", "b"].flatMap((user) => [[user, "x"]]), ["b", "y"]];
  const model = await PoissonFactorization.fit(data, { factors: 2, iterations: 3, workers: 0 });
  await new ModelStore().set("films", model);
  const again = await PoissonFactorization.load(await new ModelStore().get("films"));
  expect(again.recommend("a")).toEqual(model.recommend("a"));
});

test("names, delete and clear keep to their own database", async () => {
  const [store, other] = [new ModelStore(), new ModelStore({ database: "other" })];
  for (const name of ["b", "a", "c"]) await store.set(name, Uint8Array.of(1));
  await other.set("z", new ArrayBuffer(1));
  await store.delete("c");
  expect(await store.names()).toEqual(["a", "b"]);
  await store.clear();
  expect(await store.get("a")).toBeUndefined();
  expect(await other.names()).toEqual(["z"]);
});

test("the layout that later releases must read is the file's bytes under its name", async () => {
  await new ModelStore().set("films", Uint8Array.of(9, 1, 2, 9).subarray(1, 3));
  const database = await settled(indexedDB.open("countfold"));
  const stored = await settled(database.transaction("models").objectStore("models").get("films"));
  expect([...new Uint8Array(stored.buffer)]).toEqual([1, 2]);
});

test("a full disk is an error that leaves the old model", async () => {
  const store = new ModelStore();
  await store.set("films", Uint8Array.of(1));
  vi.spyOn(IDBObjectStore.prototype, "put").mockImplementation(() => {
    throw new DOMException("", "QuotaExceededError");
  });
  await expectRefusal(store.set("films", Uint8Array.of(2)), "IO_FAILED", /storage is full/);
  expect([...(await store.get("films"))]).toEqual([1]);
});

test("wrong arguments, and no IndexedDB, are clear errors", async () => {
  await expectRefusal(new ModelStore().set("a", "text"), "INVALID_OPTION", /bytes of its file/);
  await expectRefusal(new ModelStore().get(), "INVALID_OPTION", /"name"/);
  vi.stubGlobal("indexedDB", undefined);
  await expectRefusal(new ModelStore().names(), "UNSUPPORTED", /no IndexedDB/);
});
