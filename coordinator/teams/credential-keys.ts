import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from "node:crypto";
import { InvalidRequestError } from "./invalid-request.ts";

const CIPHER = "aes-256-gcm";
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const SHORTEST_KEY = 32;

/** Encrypts with the first key and decrypts with any, so that a key can be replaced while the farm runs. */
export class CredentialKeys {
  private readonly keys: Buffer[];

  constructor(secrets: readonly string[] = []) {
    if (secrets.some((secret) => secret.length < SHORTEST_KEY)) {
      throw new InvalidRequestError(`A key for credentials needs at least ${SHORTEST_KEY} random characters`);
    }
    this.keys = secrets.map((secret) => Buffer.from(hkdfSync("sha256", secret, "", "bakehouse credentials", 32)));
  }

  /** Undefined without a key. The result opens only for the same `owner`. */
  seal(owner: string, text: string): string | undefined {
    const [key] = this.keys;
    if (!key) return undefined;
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, key, nonce).setAAD(Buffer.from(owner));
    return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString("base64");
  }

  /** Undefined if no key fits. */
  open(owner: string, sealed: string): { text: string; byFirstKey: boolean } | undefined {
    const bytes = Buffer.from(sealed, "base64");
    for (const [index, key] of this.keys.entries()) {
      try {
        const cipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
        cipher.setAAD(Buffer.from(owner)).setAuthTag(bytes.subarray(-TAG_BYTES));
        const text = Buffer.concat([cipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), cipher.final()]).toString();
        return { text, byFirstKey: index === 0 };
      } catch {
        // Another key may fit.
      }
    }
    return undefined;
  }
}
