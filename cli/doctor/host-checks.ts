import { pythonCommand } from "../../engine/python/interpreter.ts";
import { type Finding, fault, findOnPath, ok, probe } from "./finding.ts";

/** Those of OpenEmbedded's host tools that a plain Debian lacks, with their packages. */
const debianPackages: Readonly<Record<string, string>> = {
  ar: "binutils",
  bzip2: "bzip2",
  chrpath: "chrpath",
  cpio: "cpio",
  diffstat: "diffstat",
  file: "file",
  "g++": "g++",
  gawk: "gawk",
  gcc: "gcc",
  git: "git",
  lz4c: "lz4",
  make: "make",
  patch: "patch",
  rpcgen: "rpcsvc-proto",
  wget: "wget",
  xz: "xz-utils",
  zstd: "zstd",
};

const pythonProbe = `
import locale, sys
print(*sys.version_info[:3], sep=".")
try:
    print(locale.setlocale(locale.LC_CTYPE, "en_US.UTF-8"))
except locale.Error:
    pass
`;

async function checkPython(): Promise<Finding[]> {
  const { succeeded, text } = await probe(pythonCommand(), "-c", pythonProbe);
  const [version = "", locale] = text.split("\n");
  const cure = "Install Python 3.9 or later as python3, or name one in BAKEHOUSE_PYTHON.";
  if (!succeeded) return [fault("problem", "Python", text, cure)];
  const localeCure = "Install the locales package, then run as root: localedef -i en_US -f UTF-8 en_US.UTF-8";
  return [
    Number(version.split(".")[1]) >= 9
      ? ok("Python", version)
      : fault("problem", "Python", `${version} is too old`, cure),
    locale ? ok("Locale", locale) : fault("warning", "Locale", "OpenEmbedded needs en_US.UTF-8", localeCure),
  ];
}

function checkUser(): Finding {
  const uid = process.getuid?.();
  if (uid === 0) return fault("warning", "User", "OpenEmbedded refuses to build as root", "Build as an ordinary user.");
  return ok("User", `uid ${uid}`);
}

function checkHostTools(): Finding {
  const missing = Object.keys(debianPackages).filter((tool) => !findOnPath(tool));
  if (missing.length === 0) return ok("Host tools", "OpenEmbedded's usual ones are there");
  const cure = `On Debian or Ubuntu: apt-get install ${missing.map((tool) => debianPackages[tool]).join(" ")}`;
  return fault("warning", "Host tools", `OpenEmbedded needs ${missing.join(", ")}`, cure);
}

const namespaceCure =
  "Set the sysctl user.max_user_namespaces above 0 and, on Ubuntu, kernel.apparmor_restrict_unprivileged_userns to 0. " +
  "In a container, run it without the default seccomp and AppArmor profiles.";

async function checkNamespaces(): Promise<Finding> {
  const { succeeded, text } = await probe("unshare", "--user", "--map-root-user", "--net", "true");
  if (succeeded) return ok("User namespaces", "allowed");
  return fault("warning", "User namespaces", `tasks cannot be kept off the network: ${text}`, namespaceCure);
}

async function checkSandbox(sandbox: string): Promise<Finding> {
  if (sandbox === "docker") {
    const { succeeded, text } = await probe("docker", "version", "--format", "{{.Server.Version}}");
    const cure = "Start Docker Engine and join the docker group, or set DOCKER_HOST.";
    return succeeded ? ok("Docker", `Engine ${text}`) : fault("problem", "Docker", text, cure);
  }
  if (!findOnPath("bwrap")) return fault("problem", "bubblewrap", "not installed", "Install the bubblewrap package.");
  const { succeeded, text } = await probe("bwrap", "--unshare-all", "--ro-bind", "/", "/", "--proc", "/proc", "true");
  return succeeded ? ok("bubblewrap", "starts a sandbox") : fault("problem", "bubblewrap", text, namespaceCure);
}

export async function checkHost(sandbox: string | undefined): Promise<Finding[]> {
  const slow = await Promise.all([checkPython(), checkNamespaces(), sandbox ? checkSandbox(sandbox) : []]);
  return [ok("Node.js", process.versions.node), checkUser(), checkHostTools(), ...slow.flat()];
}
