import { Option, type Command } from "commander";
import { loadModel } from "../../models/registry.js";
import { positive } from "../flags.js";
import {
  checkOutput,
  openRecommender,
  requireRecommender,
  saveAtomically,
} from "../model-files.js";
import { count, fileSize, printResult, type CommonFlags } from "../output.js";

interface Flags extends CommonFlags {
  output: string;
  bits: "8" | "32";
  minUsers: number;
}

async function exportModel(path: string, flags: Flags): Promise<void> {
  const { output, minUsers } = flags;
  checkOutput(output, [path]);
  const model = await openRecommender(path);
  const bits = flags.bits === "8" ? 8 : 32;
  const bytes = model.save({ users: false, bits, minUsers });
  const items = requireRecommender(await loadModel(bytes)).itemIds.length;
  saveAtomically(output, bytes);
  const itemsLeftOut = model.itemIds.length - items;
  const rare = `; ${count(itemsLeftOut, "item")} with fewer than ${count(minUsers, "user")} left out`;
  await printResult(flags, { output, bytes: bytes.length, bits, minUsers, items, itemsLeftOut }, [
    `Saved ${output} (${fileSize(bytes.length)}): ${count(items, "item")}${itemsLeftOut ? rare : ""}.`,
    "It holds no user's id, history or factors. This is not differential privacy: an item that",
    "few people used can still tell of them, and --min-users leaves such items out.",
  ]);
}

export function addExport(program: Command): Command {
  const bits = new Option("--bits <bits>", "8 makes the factors a quarter of the size");
  return program
    .command("export")
    .description("save the item side only, for a page that recommends on the visitor's device")
    .argument("<model>", "a file that fit saved")
    .requiredOption("-o, --output <file>", "where to save it")
    .addOption(bits.choices(["8", "32"]).default("32"))
    .option("--min-users <number>", "leave out items and pairs with fewer users", positive, 1)
    .action(exportModel);
}
