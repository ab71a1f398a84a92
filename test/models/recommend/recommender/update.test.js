import { describe, expect, it } from "vitest";
import { CountMatrix, Recommender, evaluate, splitRandom } from "../../../../src/index.js";
import { failure } from "../../../support/errors.js";
import { checkerboard, simulateCounts } from "../../../support/simulate.js";

const model = await Recommender.fit(checkerboard());
const MORE = [
  ...[1, 3, 5, 7, 9].map((user) => [`user ${user}`, "new item"]),
  ...[0, 2, 4].map((item) => ["new user", `item ${item}`]),
  ["user 2", "item 2"],
  ["stranger", "oddity"],
];

describe("update", () => {
  it("knows the new users, items and events, and leaves the old model as it was", async () => {
    const before = model.save();
    const updated = await model.update(MORE);
    const top = (user, limit) => updated.recommend(user, { limit }).map(({ item }) => item);
    expect(top("user 11", 2).sort()).toEqual(["item 11", "new item"]);
    expect(top("new user", 5).map((item) => item.split(" ")[1] % 2)).toEqual([0, 0, 0, 0, 0]);
    expect(top("user 2", Infinity)).not.toContain("item 2");
    expect(top("stranger", 3)).toHaveLength(3);
    expect(updated.recommend({ history: ["new item"] })[0].item.split(" ")[1] % 2).toBe(1);
    expect(updated.info.shape).toEqual(CountMatrix.from([...checkerboard(), ...MORE]).shape);
    expect(model.save()).toEqual(before);
  });

  it("finds a new group that shares nothing with the old data", async () => {
    const old = await Recommender.fit(simulateCounts().records);
    const updated = await old.update(["aX", "aY", "bX", "bY", "cX"].map((pair) => [...pair]));
    expect(updated.recommend("c")[0].item).toBe("Y");
  });

  it("gives the same bytes after a reload and on workers", async () => {
    const loaded = await Recommender.load(model.save());
    const bytes = (await model.update(MORE, { workers: 0 })).save();
    expect((await loaded.update(MORE, { workers: 2 })).save()).toEqual(bytes);
    expect((await Recommender.load(bytes)).save()).toEqual(bytes);
  });

  it("stays within a tenth of a refit over twenty updates that add a third of the data", async () => {
    const { train, test } = splitRandom(
      simulateCounts({ users: 1200, items: 200, factors: 8, scale: 0.3 }).records,
    );
    const batch = (number) =>
      [...train].filter(([user, item]) => (user + 7 * item) % 60 === number);
    let grown = await Recommender.fit(
      [...train].filter(([user, item]) => (user + 7 * item) % 60 >= 20),
      { iterations: 60 },
    );
    for (let number = 0; number < 20; number++) grown = await grown.update(batch(number));
    const refit = await Recommender.fit(train, { iterations: 60 });
    const [a, b] = await Promise.all([grown, refit].map((fitted) => evaluate(fitted, test)));
    expect(grown.info.shape).toEqual(train.shape);
    expect(a.model.ndcg.mean / b.model.ndcg.mean).toBeGreaterThan(0.9);
  });

  it("refuses bad records, an abort, and a model without users", async () => {
    await expect(model.update([["a", "x", -1]])).rejects.toEqual(failure("INVALID_DATA"));
    await expect(model.update([])).rejects.toEqual(failure("EMPTY_DATA"));
    await expect(model.update(MORE, { signal: AbortSignal.abort() })).rejects.toEqual(
      failure("ABORTED"),
    );
    const exported = await Recommender.load(model.save({ users: false }));
    await expect(exported.update(MORE)).rejects.toEqual(failure("UNSUPPORTED", /without users/));
  });
});
