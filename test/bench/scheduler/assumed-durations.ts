// Seconds for the tasks of an OpenEmbedded build. They are assumptions, not measurements.
import { createHash } from "node:crypto";
import type { PlannedTask } from "../../../engine/drive/planner.ts";

/** For a recipe of size 1. Any other task takes 1 s whatever the size. */
const SECONDS: Record<string, number> = {
  do_fetch: 1,
  do_unpack: 1,
  do_patch: 0.5,
  do_configure: 15,
  do_compile: 20,
  do_install: 3,
  do_populate_sysroot: 1,
  do_package: 5,
  do_package_qa: 3,
  do_package_write_ipk: 3,
  do_package_write_rpm: 3,
};
const IMAGE_SECONDS: Record<string, number> = { do_rootfs: 120, do_image_ext4: 20, do_image_tar: 20 };

const SIZES: [RegExp, number][] = [
  [/^(rust|rust-llvm|llvm)-native$/, 60],
  [/^(linux-yocto|gcc-source-.*|gcc|qemu-system-native)$/, 25],
  [/^(gcc-cross-.*|glibc|glibc-locale|cargo-native|mesa|gtk\+3|librsvg)$/, 15],
  [/^(binutils.*|gcc-runtime|cmake-native|qemu-native|(perl|python3|openssl|gettext|glib-2\.0|icu)(-native)?)$/, 6],
];
/** Configuring grows less with a recipe's size than the rest does. */
const LARGEST_CONFIGURE = 4;

/** Other recipes get a size from 1/4 to 2, which their name decides. */
function sizeOf(recipe: string): number {
  const listed = SIZES.find(([pattern]) => pattern.test(recipe));
  return listed?.[1] ?? 2 ** ((3 * createHash("sha256").update(recipe).digest().readUInt8()) / 255 - 2);
}

export function runMilliseconds({ recipe, task, noexec }: PlannedTask): number {
  if (noexec) return 0;
  const size = task === "do_configure" ? Math.min(sizeOf(recipe), LARGEST_CONFIGURE) : sizeOf(recipe);
  const scaled = SECONDS[task];
  return 1000 * (scaled === undefined ? (IMAGE_SECONDS[task] ?? 1) : scaled * size);
}

/** Downloading an artifact and installing it. */
export function restoreMilliseconds({ recipe, task }: PlannedTask): number {
  return 500 + (task in SECONDS ? 300 * sizeOf(recipe) : 0);
}

/** Packing and uploading a task's effects, or downloading and unpacking them: sources and build folders are large. */
export function effectsMilliseconds({ recipe, task }: PlannedTask): number {
  const large = ["do_fetch", "do_unpack", "do_prepare_recipe_sysroot", "do_compile", "do_compile_kernelmodules"];
  return 500 + (large.includes(task) ? 2000 * sizeOf(recipe) : 0);
}
