import type { Command } from "commander";
import { usageError } from "../flags.js";
import { Catalogue, addListFlags, printList, type ListFlags } from "../lists.js";
import { openRecommender } from "../model-files.js";
import { requireUsers } from "./recommend.js";

type Flags = ListFlags & { item?: string; user?: string };

async function similar(path: string, named: string | undefined, flags: Flags): Promise<void> {
  const given = [named, flags.item, flags.user].filter((id) => id !== undefined);
  if (given.length !== 1) throw usageError("Give one --item or one --user to compare with.");
  const model = await openRecommender(path);
  const side = flags.user === undefined ? "item" : "user";
  const ids = side === "item" ? model.itemIds : requireUsers(model);
  const catalogue = await Catalogue.open(side, ids, flags);
  const [id, options] = [catalogue.require(given[0]), catalogue.listOptions(flags)];
  const list = side === "item" ? model.similarItems(id, options) : model.similarUsers(id, options);
  const entries = list.map((entry) => ({
    ...entry,
    name: catalogue.nameOf("item" in entry ? entry.item : entry.user),
  }));
  await printList(entries, [side, ...(flags.names ? ["name"] : []), "score"], flags);
}

export function addSimilar(program: Command): Command {
  const command = program
    .command("similar")
    .description("list the items most like an item, or the users most like a user")
    .argument("<model>", "a file that fit or export saved")
    .argument("[item]", "the same as --item")
    .option("--item <id>", "the item to compare with")
    .option("--user <id>", "the user to compare with");
  return addListFlags(command).action(similar);
}
