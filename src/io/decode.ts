// The one place where bytes become text: it finds the encoding, and makes every line end "\n".

import { CountfoldError, show } from "../errors.js";
import { LONGEST_RECORD, recordTooLong } from "./limits.js";
import { hint } from "./options.js";
import { invalid, type Ledger } from "./report.js";
import { countLineEnds, joinBytes, type Stream } from "./streams.js";

const NAME_IT = `Save the file as UTF-8, or name its encoding with ${hint("encoding", "NAME")}.`;

function decoderFor(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal: true });
  } catch {
    throw new CountfoldError(
      "INVALID_OPTION",
      `There is no encoding ${show(encoding)}. Some are utf-8, utf-16le, windows-1252 and gbk.`,
    );
  }
}

/** The encoding that a file's start shows: a byte-order mark, or UTF-16's zero bytes. */
function markedEncoding(block: Uint8Array): string | undefined {
  if (block[0] === 0xef && block[1] === 0xbb && block[2] === 0xbf) return "utf-8";
  if (block[0] === 0xff && block[1] === 0xfe) return "utf-16le";
  if (block[0] === 0xfe && block[1] === 0xff) return "utf-16be";
  const start = block.subarray(0, 1024);
  const [even, odd] = [0, 1].map(
    (side) => start.filter((byte, at) => byte === 0 && at % 2 === side).length,
  );
  if (Math.max(even, odd) < start.length / 4 || Math.min(even, odd) > start.length / 20) return;
  return odd > even ? "utf-16le" : "utf-16be";
}

function countMatches(text: string, pattern: RegExp): number {
  return text.match(pattern)?.join("").length ?? 0;
}

/** Chooses from the first bytes that are not ASCII. `line` is where they start. */
function guessEncoding(sample: Uint8Array, isLast: boolean, line: number, ledger: Ledger): string {
  const lenient = new TextDecoder().decode(sample, { stream: !isLast });
  const damaged = countMatches(lenient, /\ufffd/g);
  const sound = countMatches(lenient, /[\x80-\ufffc]/g);
  const western = new TextDecoder("windows-1252").decode(sample, { stream: true });
  if (damaged <= sound || damaged === countMatches(western, /ï¿½/g) / 3) return "utf-8";
  // Western languages have an accent here and there. Other scripts have whole words of such bytes.
  const inWords = countMatches(western, /[\x80-\uffff]{4,}/g);
  if (inWords > countMatches(western, /[\x80-\uffff]/g) / 2) {
    const at = line + countLineEnds(western.slice(0, western.search(/[\x80-\uffff]{4}/)));
    throw invalid(`Line ${at} is in an encoding that is not UTF-8 or Windows-1252. ${NAME_IT}`);
  }
  ledger.note(
    "The file is not UTF-8, and was read as Windows-1252. If letters look wrong, use " +
      `${hint("encoding", "NAME")}.`,
  );
  return "windows-1252";
}

function undecodable(block: Uint8Array, encoding: string, line: number): CountfoldError {
  // The block may open in the middle of a character, so the search starts after that.
  const text = new TextDecoder(encoding).decode(block).replace(/\r\n?/g, "\n");
  const at = Math.max(text.indexOf("\ufffd", 3), 0);
  const around = text.slice(Math.max(text.lastIndexOf("\n", at) + 1, at - 30), at + 20);
  return invalid(
    `Line ${line + countLineEnds(text.slice(0, at))} is not valid in the encoding ${encoding}: ` +
      `${show(around.split("\n")[0])}. ${NAME_IT}`,
  );
}

/** Pairs each block with the next, which is empty at the end. */
async function* withNext(blocks: Stream<Uint8Array>): Stream<[Uint8Array, Uint8Array]> {
  let previous: Uint8Array | undefined;
  for await (const block of blocks) {
    if (previous) yield [previous, block];
    previous = block;
  }
  if (previous) yield [previous, new Uint8Array()];
}

function isAscii(block: Uint8Array): boolean {
  for (let at = 0; at < block.length; at++) if (block[at] > 0x7f) return false;
  return true;
}

export async function* decode(
  blocks: Stream<Uint8Array>,
  given: string | undefined,
  ledger: Ledger,
): Stream<string> {
  const ascii = new TextDecoder();
  let decoder: TextDecoder | undefined;
  let [line, isFirst, afterReturn] = [1, true, false];
  for await (const [block, next] of withNext(blocks)) {
    const isLast = next.length === 0;
    let encoding = isFirst ? (given ?? markedEncoding(block)) : undefined;
    if (!decoder && !encoding && !isAscii(block)) {
      const sample = joinBytes([block, next]);
      encoding = guessEncoding(sample, next.length < block.length || isLast, line, ledger);
    }
    if (encoding) decoder = decoderFor(encoding);
    ledger.report.encoding = decoder?.encoding ?? "utf-8";
    let text: string;
    try {
      // Without `stream`, some releases of Node decode Windows-1252 as Latin-1.
      text = decoder ? decoder.decode(block, { stream: true }) : ascii.decode(block);
      if (isLast && decoder) text += decoder.decode();
    } catch {
      throw undecodable(block, ledger.report.encoding, line);
    }
    if (afterReturn && text.startsWith("\n")) text = text.slice(1);
    [isFirst, afterReturn] = [false, text.endsWith("\r")];
    text = text.replace(/\r\n?/g, "\n");
    line += countLineEnds(text);
    yield text;
  }
}

/** Whole lines, without the last one's line end, and the number of the first. */
export interface Lines {
  text: string;
  line: number;
}

export async function* inLines(texts: Stream<string>): Stream<Lines> {
  let [rest, line] = ["", 1];
  for await (const piece of texts) {
    const end = piece.lastIndexOf("\n");
    const firstLength = end < 0 ? piece.length : piece.indexOf("\n");
    if (rest.length + firstLength > LONGEST_RECORD) throw recordTooLong(line);
    if (end < 0) {
      rest += piece;
      continue;
    }
    yield { text: rest + piece.slice(0, end), line };
    line += countLineEnds(piece);
    rest = piece.slice(end + 1);
  }
  if (rest !== "") yield { text: rest, line };
}
