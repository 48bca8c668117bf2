import { basename, dirname } from "node:path";
import { type Layer, layerOf } from "../evaluation/layers.ts";
import { splitWords } from "../text/python-text.ts";
import type { Configuration } from "./configuration.ts";

/** The folder of the `conf/layer.conf` that put the layer into `BBFILE_COLLECTIONS`. */
export function layerFolder({ data }: Configuration, layer: Layer): string | undefined {
  let file: string | undefined;
  for (let origin = data.table.find("BBFILE_COLLECTIONS")?.origin; origin; origin = origin.earlier) {
    if (splitWords(data.expand(origin.statement.value)).includes(layer.name)) file = origin.statement.file;
  }
  return file ? dirname(dirname(file)) : data.words("BBLAYERS").find((folder) => layer.matcher?.matches(`${folder}/`));
}

/** Gives the name of the folder of a file's layer, which is what `bitbake-layers` calls the layer; "?" outside any. */
export function layerNamer(configuration: Configuration): (file: string) => string {
  const folders = new Map(configuration.layers.map((layer) => [layer, layerFolder(configuration, layer)]));
  return (file) => basename(folders.get(layerOf(configuration.layers, file) as Layer) ?? "?");
}
