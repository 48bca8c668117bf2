// The types in the table of calls. Each is a TypeScript type, and the name of the type that Python receives.
import type { DataStore } from "../datastore/datastore.ts";

export interface Kind<T> {
  /** Any of these; none if it can be anything. */
  readonly python: readonly string[];
  /** Never set: it only carries `T`. */
  readonly sample?: [T];
}

export interface Call<Arguments extends readonly unknown[], Result> {
  readonly takes: { readonly [Place in keyof Arguments]: Kind<Arguments[Place]> };
  readonly gives: Kind<Result>;
}

export const text: Kind<string> = { python: ["str"] };
export const integer: Kind<number> = { python: ["int"] };
export const truth: Kind<boolean> = { python: ["bool"] };
export const nothing: Kind<null> = { python: ["None"] };
export const anything: Kind<unknown> = { python: [] };
export const datastore: Kind<DataStore> = { python: ["DataSmart"] };
/** A plain object, whose fields the layer that sends it declares. */
export const record: Kind<object> = { python: ["dict"] };

export function optional<T>({ python }: Kind<T>): Kind<T | null> {
  return { python: python.length > 0 ? [...python, "None"] : [] };
}

export function listOf<T>(_item: Kind<T>): Kind<readonly T[]> {
  return { python: ["list"] };
}

export function call<Arguments extends readonly unknown[], Result>(
  takes: readonly [...{ [Place in keyof Arguments]: Kind<Arguments[Place]> }],
  gives: Kind<Result>,
): Call<Arguments, Result> {
  return { takes, gives } as Call<Arguments, Result>;
}
