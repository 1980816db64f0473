type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array>;

/** Reads a stream to its end, but stops after the chunk that passes `most` bytes. */
export async function readStart(most: number, stream: Chunks): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    chunks.push(Buffer.from(chunk));
    size += Buffer.byteLength(chunk);
    if (size > most) break;
  }
  return Buffer.concat(chunks);
}

/** The same, but throws for a stream that has more. */
export async function readAtMost(most: number, stream: Chunks, tooLarge: () => Error): Promise<Buffer> {
  const bytes = await readStart(most, stream);
  if (bytes.length > most) throw tooLarge();
  return bytes;
}
