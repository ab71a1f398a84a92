import crc32 from "crc-32";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CountfoldError, PoissonFactorization, Recommender } from "../../src/index.js";
import { decodeContainer, encodeContainer } from "../../src/storage/safetensors.js";
import { failure } from "../support/errors.js";
import { simulateCounts } from "../support/simulate.js";

const { records } = simulateCounts({ users: 12, items: 10, scale: 6 });
const model = await Recommender.fit(records, { iterations: 10, factors: 3, chains: 2 });
const FILES = [model.save(), model.save({ users: false, bits: 8 })];
const REFUSED = failure("INVALID_MODEL_FILE");

/** Makes the checksum fit altered content, as someone who edits a file would. */
function reseal(bytes) {
  const file = Buffer.from(bytes);
  const digits = file.indexOf("crc32:") + 6;
  if (digits >= 6)
    file.write((crc32.buf(file.subarray(digits + 8)) >>> 0).toString(16).padStart(8, "0"), digits);
  return file;
}

function edited(file, change) {
  const container = decodeContainer(file.slice());
  change(container);
  return reseal(encodeContainer(container));
}

/** A resealed file may be a valid model. It must then answer with finite numbers. */
async function expectRefusedOrSound(file) {
  const loaded = await Recommender.load(file).catch((error) => error);
  if (loaded instanceof Error) {
    expect(loaded).toBeInstanceOf(CountfoldError);
    expect(loaded).toEqual(REFUSED);
    return;
  }
  const [item] = loaded.itemIds;
  const numbers = [{ history: loaded.itemIds.slice(0, 3) }, ...loaded.userIds].flatMap((who) => [
    ...[false, 1]
      .flatMap((explore) => loaded.recommend(who, { explore }))
      .map(({ score }) => score),
    ...loaded.similarItems(item).map(({ score }) => score),
    ...loaded.explain(who, item).map(({ share }) => share),
    ...Object.values(loaded.interval(who, item)),
  ]);
  expect(numbers.filter((number) => !Number.isFinite(number))).toEqual([]);
}

function* pathsIn(value, path = []) {
  if (path.length > 0) yield path;
  if (typeof value !== "object" || value === null) return;
  for (const [key, inner] of Object.entries(value)) yield* pathsIn(inner, [...path, key]);
}

describe("the model file", () => {
  it("is safetensors whose tensors tile its body, each aligned", () => {
    const file = Buffer.from(FILES[0]);
    const length = Number(file.readBigUInt64LE());
    const { __metadata__: metadata, ...tensors } = JSON.parse(file.subarray(8, 8 + length));
    expect(metadata).toMatchObject({
      format: "countfold",
      format_version: "1",
      model: "Recommender",
    });
    expect(tensors.item_factors).toMatchObject({ dtype: "F32", shape: [model.itemIds.length, 6] });
    let end = 0;
    for (const { dtype, data_offsets: range } of Object.values(tensors)) {
      expect([range[0], (8 + length + end) % (dtype.slice(1) / 8)]).toEqual([end, 0]);
      end = range[1];
    }
    expect(8 + length + end).toBe(file.length);
  });

  it("is refused when cut at any point, or when any byte changes", async () => {
    for (const [position, byte] of FILES[1].entries()) {
      await expect(Recommender.load(FILES[1].subarray(0, position))).rejects.toEqual(REFUSED);
      await expect(
        Recommender.load(FILES[1].with(position, byte ^ (1 << (position % 8)))),
      ).rejects.toEqual(REFUSED);
    }
  });

  it.each([0, 1])(
    "is refused or sound when bytes change under a good checksum (%i)",
    async (index) => {
      const changes = fc.array(fc.tuple(fc.nat(FILES[index].length - 1), fc.nat(255)), {
        minLength: 1,
        maxLength: 3,
      });
      const property = fc.asyncProperty(fc.noBias(changes), (list) =>
        expectRefusedOrSound(
          reseal(list.reduce((file, change) => file.with(...change), FILES[index])),
        ),
      );
      await fc.assert(property, { seed: 1, numRuns: 500 });
    },
  );

  it.each(["scoring", "info"])(
    "is refused or sound when any field of its %s is replaced",
    async (name) => {
      const original = decodeContainer(FILES[0]).metadata[name];
      for (const path of pathsIn(JSON.parse(original))) {
        for (const replacement of [undefined, null, -1, 0, 1e300, 2 ** 40, "x", [], {}]) {
          const record = JSON.parse(original);
          path.slice(0, -1).reduce((inner, key) => inner[key], record)[path.at(-1)] = replacement;
          await expectRefusedOrSound(
            edited(FILES[0], ({ metadata }) => (metadata[name] = JSON.stringify(record))),
          );
        }
      }
    },
  );

  it.each([
    ["a later version", ({ metadata }) => (metadata.format_version = "2"), /version "2".*Upgrade/],
    ["a huge shape", ({ tensors }) => (tensors.get("item_factors").shape = [2 ** 40, 6]), /shape/],
    ["a missing tensor", ({ tensors }) => tensors.delete("item_ids"), /no item_ids/],
    ["a long header", ({ metadata }) => (metadata.note = "x".repeat(2 ** 20)), /limit of 1 MiB/],
    [
      "deep nesting",
      ({ metadata }) => (metadata.info = "[".repeat(1e5) + "]".repeat(1e5)),
      /nested/,
    ],
  ])("names the cause for %s", async (_, change, pattern) => {
    await expect(Recommender.load(edited(FILES[0], change))).rejects.toEqual(
      failure("INVALID_MODEL_FILE", pattern),
    );
  });

  it("says which class opens it", async () => {
    await expect(PoissonFactorization.load(FILES[0])).rejects.toEqual(
      failure("INVALID_MODEL_FILE", /"Recommender"/),
    );
  });
});
