import type { IncomingMessage } from "node:http";

const MOST_BYTES = 4_096;

/** The status, with the code and the message of S3's error. Its other fields can hold the signed URL. */
export async function describeRefusal(response: IncomingMessage): Promise<string> {
  let text = "";
  try {
    for await (const chunk of response) {
      text += chunk;
      if (text.length > MOST_BYTES) break;
    }
  } catch {
    // A server that refuses an upload may close the connection at once.
  }
  const fields = ["Code", "Message"].flatMap((name) => new RegExp(`<${name}>([^<]{1,300})<`).exec(text)?.[1] ?? []);
  const words = fields.join(": ").replace(/\p{Cc}/gu, " ");
  return words ? `${response.statusCode} (${words})` : `${response.statusCode}`;
}
