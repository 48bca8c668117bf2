import { type Command, Option } from "commander";
import type { Configuration } from "../../engine/config/configuration.ts";
import { layerFolder } from "../../engine/config/layer-folders.ts";
import { UserError } from "../../engine/errors.ts";
import { closeMatches } from "../../engine/plan/close-matches.ts";
import type { RecipeInfo } from "../../engine/recipe/recipe-info.ts";
import { type Inspection, inspect } from "../inspection.ts";
import { runPython } from "../python-command.ts";
import { addLayers, removeLayers } from "./edit-layers.ts";
import { flatten } from "./flatten.ts";
import { showAppends } from "./show-appends.ts";
import { type CrossOptions, showCrossDepends } from "./show-cross-depends.ts";
import { type ListOptions, showOverlayed, showRecipes } from "./show-recipes.ts";

const unsupported = ["layerindex-fetch", "layerindex-show-depends"];

function showLayers(configuration: Configuration): string[] {
  const row = (name: string, path: string, priority: string | number) =>
    `${name.padEnd(20)}  ${path.padEnd(70)}  ${priority}`;
  return [
    row("layer", "path", "priority"),
    "=".repeat(104),
    ...configuration.layers.map((layer) => row(layer.name, layerFolder(configuration, layer) ?? "?", layer.priority)),
  ];
}

function show(command: Command, list: (inspection: Inspection) => Promise<string[]> | string[]): Promise<void> {
  const { debug, quiet, color } = command.opts();
  if (color !== "auto") process.env[color === "never" ? "NO_COLOR" : "FORCE_COLOR"] = "1";
  return inspect({ debug: debug ? 1 : 0, quiet: quiet ? 3 : 0 }, async (inspection) =>
    (await list(inspection)).map((line) => `${line}\n`).join(""),
  );
}

function defineQueries(command: Command): void {
  const query = (name: string, summary: string) =>
    command.command(name).description(summary).option("--mc <name>", "use this multiconfig", "");
  // A recipe may skip itself as late as when it is signed.
  const withRecipes = (list: (configuration: Configuration, recipes: RecipeInfo[]) => string[]) =>
    show(command, async ({ configuration, catalog }) =>
      list(configuration, (await catalog({ signAll: true })).recipes),
    );
  const names = ["[names...]", "recipe names; quote those with wildcards"] as const;
  const filenames = ["-f, --filenames", "print paths, with those of hidden recipes indented"] as const;

  command
    .command("show-layers")
    .description("List the layers with their folders and priorities")
    .action(() => show(command, ({ configuration }) => showLayers(configuration)));
  query("show-recipes", "List the recipes with their layers and versions, the preferred one first")
    .argument(...names)
    .option(...filenames)
    .option("-r, --recipes-only", "print names alone")
    .option("-m, --multiple", "only names that several recipes have")
    .option("-i, --inherits <classes>", "only recipes that inherit all these classes, separated by commas")
    .option("-l, --layer <name>", "only recipes of this layer")
    .option("-b, --bare", "do not mark skipped recipes")
    .option("--show-variants", "list BBCLASSEXTEND variants too")
    .action((patterns: string[], options: ListOptions) =>
      withRecipes((...all) => showRecipes(...all, patterns, options)),
    );
  query("show-overlayed", "List the recipes and classes that more than one layer has")
    .option(...filenames)
    .option("-s, --same-version", "only recipes whose versions are all the same")
    .action((options: ListOptions) => withRecipes((...all) => showOverlayed(...all, options)));
  query("show-appends", "List the recipes that have appends, with those appends")
    .argument(...names)
    .action((patterns: string[], { mc }: ListOptions) => withRecipes((...all) => showAppends(...all, patterns, mc)));
  command
    .command("show-cross-depends")
    .description("List what each layer's recipes, classes and files need of other layers")
    .option("-f, --filenames", "print whole paths")
    .option("-i, --ignore <layers>", "leave out what is needed of these layers, separated by commas")
    .action((options: CrossOptions) => withRecipes((...all) => showCrossDepends(...all, options)));
}

export function defineCommand(command: Command): void {
  command
    // These options may follow the subcommand too.
    .enablePositionalOptions(false)
    .option("-d, --debug", "show debug messages")
    .option("-q, --quiet", "show only errors")
    .option("-F, --force", "add a layer without checking that the configuration still parses")
    .addOption(new Option("--color <when>", "colour messages").choices(["auto", "always", "never"]).default("auto"))
    .addHelpText("after", "\nLayers can add subcommands in lib/bblayers, as OpenEmbedded adds create-layer.");
  defineQueries(command);
  command
    .command("flatten <words...>")
    .usage("[LAYER LAYER...] FOLDER")
    .description("Copy all layers, or those named, into one folder, with appends applied")
    .action((words: string[]) =>
      show(command, ({ configuration }) => flatten(configuration, words.slice(0, -1), words.at(-1) as string)),
    );
  command
    .command("add-layer <folders...>")
    .description("Add layers to bblayers.conf")
    .action((folders: string[]) => addLayers(folders, Boolean(command.opts().force)));
  command
    .command("remove-layer <layers...>")
    .description("Remove layers from bblayers.conf, by path, folder name or pattern")
    .action((layers: string[]) => removeLayers(layers));
  command
    // `--help` after a plugin's name is the plugin's.
    .helpOption(false)
    .command("plugin [words...]", { hidden: true, isDefault: true })
    .allowUnknownOption()
    .action(async (words: string[]) => {
      const [name] = words;
      if (name === undefined || name.startsWith("-")) command.help({ error: name !== "-h" && name !== "--help" });
      if (unsupported.includes(name)) throw new UserError(`Bakehouse does not support 'bitbake-layers ${name}'`);
      process.exitCode = await runPython(["-m", "bakehouse.plugin_host", "bitbake-layers", "bblayers", ...words]);
      const [meant] = closeMatches(
        name,
        command.commands.map((each) => each.name()),
      );
      if (process.exitCode === 2 && meant) console.error(`(Did you mean ${meant}?)`);
    });
}
