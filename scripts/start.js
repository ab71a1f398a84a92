// `npm start`: a short tour of the command line, on US flight routes or on the file that is given.
// Anything after the file goes to the commands that read it, apart from `--names FILE`.

import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "countfold-"));
const modelPath = join(scratch, "model.safetensors");
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
process.on("SIGINT", () => process.exit(130));

/** Runs a command where the user ran npm, so that their relative paths hold. */
function countfold(args, { stdout = "inherit", optional = false } = {}) {
  const { status } = spawnSync(process.execPath, [inProject("dist/cli.js"), ...args], {
    cwd: process.env.INIT_CWD ?? process.cwd(),
    stdio: ["inherit", stdout, "inherit"],
  });
  if (status !== 0 && !(optional && status === 1)) process.exit(status ?? 130);
  return status === 0;
}

function heading(text) {
  console.log(`\n${text}\n`);
}

function showQuality(data) {
  heading("How good is it? Part of the data is hidden, and a new fit has to find it.");
  if (countfold(["evaluate", ...data, "--quiet"], { optional: true })) return;
  console.log("Quality could not be measured on this file.");
}

function tourFlights() {
  const folder = inProject("node_modules/vega-datasets/data");
  const data = [join(folder, "flights-airport.csv")];
  const listing = ["--names", join(folder, "airports.csv"), "--limit", "5"];
  console.log(
    "Which routes might an airport add? Here an origin is a user, and a destination an item.\n" +
      "Flights of 2008: U.S. Bureau of Transportation Statistics. Airports: Federal Aviation\n" +
      "Administration. Both come from the vega-datasets package.\n",
  );
  countfold(["fit", ...data, "-o", modelPath], { stdout: "ignore" });
  heading("New destinations for Portland, Oregon (PDX):");
  countfold(["recommend", modelPath, "--user", "PDX", "--exclude", "PDX", ...listing]);
  heading("For an airport that the model never saw, with flights to Honolulu and Maui:");
  countfold(["recommend", modelPath, "--history", "HNL", "--history", "OGG", ...listing]);
  heading("Destinations most like Anchorage (ANC):");
  countfold(["similar", modelPath, "--item", "ANC", ...listing]);
  showQuality(data);
  heading("Try your own file: npm start -- my.csv");
}

/** Takes a flag and its value out of `args`. */
function take(args, flag) {
  const at = args.findIndex((arg) => arg === flag || arg.startsWith(`${flag}=`));
  return at < 0 ? [] : args.splice(at, args[at] === flag ? 2 : 1);
}

/** The ids as the command line shows them, with nothing in them that a terminal would obey. */
function quoted(id) {
  return JSON.stringify(String(id)).replace(/[\p{Cc}\p{Cf}]/gu, "?");
}

async function tourFile(data) {
  const listing = [...take(data, "--names"), "--limit", "5"];
  countfold(["fit", ...data, "-o", modelPath], { stdout: "ignore" });
  const { userIds, itemIds } = await loadSaved();
  // An argument cannot hold a NUL.
  const typable = (ids) => ids.filter((id) => !String(id).includes("\0"));
  for (const user of typable(userIds).slice(0, 2)) {
    heading(`Recommended for the user ${quoted(user)}:`);
    countfold(["recommend", modelPath, `--user=${user}`, "--explain", ...listing]);
  }
  for (const item of typable(itemIds).slice(0, 1)) {
    heading(`Most like the item ${quoted(item)}:`);
    countfold(["similar", modelPath, `--item=${item}`, ...listing]);
  }
  showQuality(data);
  heading("To keep a model: npx countfold fit FILE -o model.safetensors");
}

async function loadSaved() {
  const library = await import("../dist/index.js");
  const bytes = readFileSync(modelPath);
  const header = JSON.parse(bytes.subarray(8, 8 + Number(bytes.readBigUInt64LE(0))));
  return library[header.__metadata__.model].load(bytes);
}

const args = process.argv.slice(2);
if (args.includes("--help") || args.includes("-h")) countfold(["--help"]);
else if (args.length > 0) await tourFile(args);
else tourFlights();
