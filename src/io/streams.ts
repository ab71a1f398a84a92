// Small tools for the async generators that every reader is a chain of.

export type Stream<Piece> = AsyncGenerator<Piece, void, void>;

/** Reads ahead until the pieces' lengths add up to `length`. `all` still starts at the beginning. */
export async function peek<Piece extends { length: number }>(
  stream: Stream<Piece>,
  length: number,
): Promise<{ head: Piece[]; all: Stream<Piece> }> {
  const head: Piece[] = [];
  for (let total = 0; total < length;) {
    const next = await stream.next();
    if (next.done) break;
    head.push(next.value);
    total += next.value.length;
  }
  return { head, all: prepend(head, stream) };
}

export async function* prepend<Piece>(head: Piece[], rest: Stream<Piece>): Stream<Piece> {
  try {
    yield* head;
    yield* rest;
  } finally {
    await rest.return();
  }
}

export function joinBytes(pieces: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let offset = 0;
  for (const piece of pieces) {
    whole.set(piece, offset);
    offset += piece.length;
  }
  return whole;
}

export const BLOCK = 2 ** 16;

/** Cuts bytes into blocks of one size, so that no guess depends on how they happened to arrive. */
export async function* inBlocks(pieces: AsyncIterable<Uint8Array>): Stream<Uint8Array> {
  let block = new Uint8Array(BLOCK);
  let filled = 0;
  for await (const piece of pieces) {
    for (let offset = 0; offset < piece.length;) {
      const part = piece.subarray(offset, offset + BLOCK - filled);
      block.set(part, filled);
      filled += part.length;
      offset += part.length;
      if (filled < BLOCK) continue;
      yield block;
      [block, filled] = [new Uint8Array(BLOCK), 0];
    }
  }
  if (filled > 0) yield block.subarray(0, filled);
}

/** Safari cannot iterate a ReadableStream. */
export async function* piecesOf<Piece>(stream: ReadableStream<Piece>): Stream<Piece> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}
