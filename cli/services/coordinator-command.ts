import type { Command } from "commander";
import type { CoordinatorSettings, ListenAddress, TlsSettings } from "../../coordinator/settings.ts";
import { UserError } from "../../engine/errors.ts";
import { createLogger } from "../../telemetry/logger.ts";
import { readNamedFile } from "../named-file.ts";
import { addFarmSetupOptions, type FarmSetupOptions, farmSetupOf } from "./coordinator-options.ts";
import { addSetting, isSwitchedOn, listenAddress, secretNamed } from "./service-options.ts";
import { exitAfter, startCoordinator, stopSignal } from "./start-coordinator.ts";

interface CoordinatorOptions extends FarmSetupOptions {
  readonly listen: ListenAddress;
  readonly httpListen: ListenAddress;
  readonly advertise?: string;
  readonly httpUrl?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsName?: string;
  readonly insecure?: boolean;
}

function tlsOf({
  tlsCert,
  tlsKey,
  tlsName,
  insecure,
  listen,
  httpListen,
}: CoordinatorOptions): TlsSettings | undefined {
  if (tlsCert && tlsKey) {
    return {
      certificate: readNamedFile(tlsCert, "--tls-cert"),
      key: readNamedFile(tlsKey, "--tls-key"),
      name: tlsName,
    };
  }
  if (tlsCert || tlsKey) throw new UserError("Give both --tls-cert and --tls-key.");
  const open = [listen, httpListen].find(({ host }) => !/^(localhost|127(\.\d+){3}|::1)$/.test(host));
  if (open && !insecure && !isSwitchedOn("INSECURE")) {
    throw new UserError(`Tokens would reach ${open.host} in clear. Give --tls-cert and --tls-key, or --insecure.`);
  }
  return undefined;
}

function settingsOf(options: CoordinatorOptions): CoordinatorSettings {
  return {
    ...farmSetupOf(options),
    listen: options.listen,
    httpListen: options.httpListen,
    advertise: options.advertise || undefined,
    httpUrl: options.httpUrl || undefined,
    tls: tlsOf(options),
    tokens: { admin: secretNamed("ADMIN_TOKEN"), agent: secretNamed("AGENT_TOKEN"), build: secretNamed("BUILD_TOKEN") },
    metricsToken: secretNamed("METRICS_TOKEN"),
  };
}

export function defineCommand(command: Command): void {
  addSetting(command, "--listen <host:port>", "for gRPC", listenAddress, listenAddress("127.0.0.1:7420"));
  const httpHelp = "for health checks, metrics, the web page and the mirror";
  addSetting(command, "--http-listen <host:port>", httpHelp, listenAddress, listenAddress("127.0.0.1:7421"));
  addSetting(command, "--advertise <host:port>", "where other replicas reach this one's gRPC listener");
  addSetting(command, "--http-url <url>", "where agents and clients reach the HTTP listener, for blobs in files");
  addSetting(command, "--dir <folder>", "for the state without --nats, and for blobs without --s3");
  addSetting(command, "--tls-cert <file>", "the certificate of both listeners");
  addSetting(command, "--tls-key <file>", "its private key");
  addSetting(command, "--tls-name <name>", "the name in other replicas' certificates");
  command.option("--insecure", "listen beyond this machine without TLS (env: BAKEHOUSE_INSECURE=1)");
  addFarmSetupOptions(command);
  command
    .addHelpText(
      "after",
      "\nBAKEHOUSE_ADMIN_TOKEN, BAKEHOUSE_AGENT_TOKEN and BAKEHOUSE_BUILD_TOKEN are registered at the start." +
        "\nBAKEHOUSE_CREDENTIALS_KEY encrypts the teams' fetch credentials." +
        "\nEach secret may be in the file that its variable with _FILE names.",
    )
    .action(async (options: CoordinatorOptions) => {
      const logger = createLogger("coordinator");
      const coordinator = await startCoordinator(settingsOf(options), logger, options.dir);
      const stopped = stopSignal();
      logger.info({ address: coordinator.address, http: coordinator.httpUrl }, "listening");
      const failure = await Promise.race([stopped, coordinator.failure]);
      await coordinator.close();
      exitAfter(failure);
    });
}
