import { existsSync, readFileSync } from "node:fs";
import { rootCertificates } from "node:tls";

/** Debian's, Fedora's, SUSE's and Alpine's. */
const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
];
const VARIABLES = ["NODE_EXTRA_CA_CERTS", "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH", "AWS_CA_BUNDLE"];

/** As other programs do, it passes over a bundle that cannot be read. */
function read(file: string | undefined): string {
  try {
    return file ? readFileSync(file, "latin1") : "";
  } catch {
    return "";
  }
}

/** All that is trusted, as PEM: Node's own authorities, the system's, those of the usual variables, and `further`. */
export function authorities(further?: Buffer, environment = process.env): string {
  const system = environment.SSL_CERT_FILE || SYSTEM_BUNDLES.find(existsSync);
  const files = [system, ...VARIABLES.map((name) => environment[name])];
  const text = [...rootCertificates, ...files.map(read), further].join("\n");
  const certificates = text.match(/-----BEGIN CERTIFICATE-----[\s\w+/=]+-----END CERTIFICATE-----/g) ?? [];
  // Each costs time to load, and the lists are mostly alike.
  return [...new Map(certificates.map((pem) => [pem.replace(/\s/g, ""), pem])).values()].join("\n");
}
