import { agentFor } from "./network/http-agent.ts";
import { PassingError, StoreUnavailableError } from "./retry.ts";

export interface S3Keys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

export const isAmazon = ({ hostname }: URL) => /\.amazonaws\.com(\.cn)?$/.test(hostname);

/** An instance's role means nothing to another store, and off AWS its address may be anybody's. */
export function mayAskInstance(store: URL, environment = process.env): boolean {
  return isAmazon(store) || Boolean(environment.AWS_EC2_METADATA_SERVICE_ENDPOINT);
}

async function stsRoute(region: string, ca: Buffer | undefined) {
  const { AWS_ENDPOINT_URL_STS, AWS_ENDPOINT_URL } = process.env;
  const endpoint = new URL(AWS_ENDPOINT_URL_STS || AWS_ENDPOINT_URL || `https://sts.${region}.amazonaws.com`);
  const agent = await agentFor(endpoint, ca);
  return { httpAgent: agent, httpsAgent: agent, connectionTimeout: 20_000, socketTimeout: 20_000 };
}

/** AWS's own chain: variables, profiles, web identity, a container's role, an instance's role. It renews what expires. */
export async function credentialChain(store: URL, region: string, ca?: Buffer): Promise<() => Promise<S3Keys>> {
  // The library has no other switch for it.
  if (!mayAskInstance(store)) process.env.AWS_EC2_METADATA_DISABLED = "true";
  const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
  const provide = defaultProvider({ clientConfig: { region, requestHandler: await stsRoute(region, ca) } });
  let hasWorked = false;
  return async () => {
    try {
      const keys = await provide();
      hasWorked = true;
      return keys;
    } catch (error) {
      const { message } = error as Error;
      if (hasWorked) throw new PassingError(`its credentials cannot be renewed: ${message}`);
      const cure = "Set BAKEHOUSE_S3_ACCESS_KEY and BAKEHOUSE_S3_SECRET_KEY, or give the coordinator a role";
      throw new StoreUnavailableError(`There are no credentials for the object store (${message}). ${cure}`);
    }
  };
}
