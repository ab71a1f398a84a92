// What `recommend` and `similar` share: their flags, display names, and printing a ranked list.

import { Option, type Command } from "commander";
import type { Id } from "../data/ids.js";
import { CountfoldError, show } from "../errors.js";
import { rankOf } from "../io/header-words.js";
import { readNames } from "../io/names.js";
import { HINT } from "../io/options.js";
import { nearest } from "../options.js";
import { aboutFile, sourceOf, warningsOf } from "./data.js";
import { parseSettings, positive, repeated, usageError } from "./flags.js";
import { csv, printResult, say, table, type Cell, type CommonFlags } from "./output.js";

export interface ListFlags extends CommonFlags {
  limit?: number;
  only?: string[];
  exclude?: string[];
  names?: string;
  namesOption?: string[];
  csv?: boolean;
}

/** A line of a result. A key whose value is undefined is left out of JSON. */
export type Entry = Record<string, Cell | undefined>;

/** The nearest name is sought among this many, which are the most popular. */
const MOST_SUGGESTED = 50_000;

/** The same for "The Matrix (1999)" and "Matrix, The (1999)". */
function inAnyOrder(name: string): string {
  return (name.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).sort().join(" ");
}

export function addListFlags(command: Command): Command {
  return command
    .option("-n, --limit <number>", "the length of the list (default: 10)", positive)
    .option("--only <id>", "list nothing but these (repeatable)", repeated)
    .option("--exclude <id>", "never list this (repeatable)", repeated)
    .option("--names <file>", "a table of ids and display names; names then work as ids too")
    .option("--names-option <name=value>", "how to read it, such as name=title", repeated)
    .addOption(new Option("--csv", "print the result as CSV").conflicts("json"));
}

async function loadNames(
  path: string,
  settings: string[] | undefined,
  side: "user" | "item",
): Promise<Map<string, string>> {
  const withSettings = (text: string): string => text.replace(HINT, "--names-option $2=$3");
  try {
    const options = parseSettings(settings);
    const { names, report } = await aboutFile(path, () => readNames(sourceOf(path), options));
    if (side === "user" && rankOf(report.used.id ?? "", "item") < Infinity) {
      throw usageError(
        `${path} names items, by ${show(report.used.id)}, and this is a list of users.`,
      );
    }
    const skipped = report.skipped.filter(({ reason }) => reason !== "empty");
    const warnings = warningsOf({ ...report, skipped }).map(withSettings);
    if (warnings.length > 0) say(`Read ${path}`, ...warnings);
    return names;
  } catch (error) {
    if (!(error instanceof CountfoldError)) throw error;
    throw new CountfoldError(error.code, withSettings(error.message), { cause: error });
  }
}

/** The users or the items of a model, with their display names if there are any. */
export class Catalogue {
  readonly #side: "user" | "item";
  readonly #ids: readonly Id[];
  readonly #known: Set<string>;
  readonly #names: Map<string, string> | undefined;

  constructor(side: "user" | "item", ids: readonly Id[], names?: Map<string, string>) {
    this.#side = side;
    this.#ids = ids;
    this.#known = new Set(ids.map(String));
    this.#names = names;
  }

  static async open(
    side: "user" | "item",
    ids: readonly Id[],
    flags: ListFlags,
  ): Promise<Catalogue> {
    if (flags.names === undefined) return new Catalogue(side, ids);
    const names = await loadNames(flags.names, flags.namesOption, side);
    if (!ids.some((id) => names.has(String(id)))) {
      say(
        `No id in ${flags.names} is one of the model's ${side}s. Choose its id column with ` +
          "--names-option id=COLUMN.",
      );
    }
    return new Catalogue(side, ids, names);
  }

  nameOf(id: Id): string | undefined {
    return this.#names?.get(String(id));
  }

  /** The id that was typed, or the one id that has this display name. */
  find(typed: string): Id | undefined {
    const tidy = typed.trim().normalize();
    const id = [typed, tidy].find((spelling) => this.#known.has(spelling));
    if (id !== undefined || !this.#names) return id;
    const matching = (key: (name: string) => string): Id[] => {
      const wanted = key(tidy);
      return wanted ? this.#ids.filter((own) => key(this.nameOf(own) ?? "") === wanted) : [];
    };
    const exact = matching((name) => name.toLowerCase());
    const named = exact.length > 0 ? exact : matching(inAnyOrder);
    if (named.length <= 1) return named[0];
    const ids = named.slice(0, 10).map(show).join(", ");
    throw usageError(`Several ${this.#side}s are called ${show(typed)}. Give an id: ${ids}.`);
  }

  require(typed: string, advice: string = ""): Id {
    const id = this.find(typed);
    if (id !== undefined) return id;
    const code = this.#side === "user" ? "UNKNOWN_USER" : "UNKNOWN_ITEM";
    throw new CountfoldError(code, this.#unknown(typed) + advice);
  }

  /** Those that the model knows. Each of the others gets a warning. */
  findAll(typed: string[] | undefined): Id[] | undefined {
    return typed?.flatMap((text) => {
      const id = this.find(text);
      if (id === undefined) say(`${this.#unknown(text)} It was left out.`);
      return id ?? [];
    });
  }

  listOptions({ limit, only, exclude }: ListFlags): {
    limit?: number;
    only?: Id[];
    exclude?: Id[];
  } {
    return { limit, only: this.findAll(only), exclude: this.findAll(exclude) };
  }

  #unknown(typed: string): string {
    const message = `The model does not know the ${this.#side} ${show(typed)}.`;
    if (this.#side === "user" || /^\d*$/.test(typed)) return message;
    const labels = this.#ids.slice(0, MOST_SUGGESTED).map((id) => this.nameOf(id) ?? String(id));
    const guess = nearest(typed, labels);
    return /^\d+$/.test(guess) ? message : `${message} Did you mean ${show(guess)}?`;
  }
}

/** Ids are shown as text even when they are numbers. */
export function cellsOf(entry: Entry, columns: string[]): Cell[] {
  return columns.map((key) => (key === "score" ? (entry[key] ?? 0) : String(entry[key] ?? "")));
}

export function printList(entries: Entry[], columns: string[], flags: ListFlags): Promise<void> {
  if (entries.length === 0) say("There is nothing left to list.");
  const rows = [columns, ...entries.map((entry) => cellsOf(entry, columns))];
  return printResult(flags, entries, (flags.csv ? csv : table)(rows));
}
