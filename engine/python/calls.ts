// Every function that the engine calls in Python. The compiler checks the callers, and calls.test.ts the functions.
import {
  anything,
  type Call,
  call,
  datastore,
  integer,
  listOf,
  nothing,
  optional,
  record,
  text,
  truth,
} from "./call-types.ts";

const texts = listOf(text);
const list = listOf(anything);
/** The number that the link has given a datastore. */
const storeNumber = integer;
/** What `planning:begin` gave. */
const hashing = anything;

export const pythonCalls = {
  "bakehouse.build_lock:take": call([text], truth),
  "bakehouse.bytecode:try_folder": call([text], nothing),
  "bakehouse.bytecode:use_folder": call([optional(text)], nothing),
  "bakehouse.code_analysis:analyse": call([text, text, integer], record),
  "bakehouse.code_analysis:library_function": call([text], optional(record)),
  "bakehouse.dialect:choose": call([record], nothing),
  "bakehouse.embedded:describe_installation": call([], optional(record)),
  "bakehouse.farm_stamps:drop_all": call([texts], nothing),
  "bakehouse.farm_stamps:drop_older": call([texts], nothing),
  "bakehouse.event_relay:listen": call([text], nothing),
  "bakehouse.extra_depends:calculate": call([text, text, text, texts, texts, record], texts),

  "bakehouse.inline_code:evaluate": call([text, storeNumber], optional(text)),
  "bakehouse.inline_code:evaluate_pure": call([text, storeNumber], optional(text)),
  "bakehouse.inline_code:prove": call([text], optional(texts)),

  "bakehouse.link:allow_forks": call([text], nothing),
  "bakehouse.link:end_scope": call([], nothing),
  "bakehouse.link:foresee": call([storeNumber, list], nothing),
  "bakehouse.link:forget": call([listOf(integer)], nothing),
  "bakehouse.link:start_scope": call([], nothing),

  "bakehouse.metadata_code:add_library": call([text, text, texts], texts),
  "bakehouse.metadata_code:define": call([text, text, text, integer], nothing),
  "bakehouse.metadata_code:define_again": call([text], nothing),
  "bakehouse.metadata_code:run_anonymous": call([storeNumber, texts], nothing),

  "bakehouse.queue_hooks:announce_disk_usage": call([datastore, record], nothing),
  "bakehouse.queue_hooks:announce_stale_stamps": call([datastore, texts], nothing),
  "bakehouse.queue_hooks:available_tasks": call([datastore, record, integer, truth], texts),
  "bakehouse.queue_hooks:needed_when_restored": call([datastore, text], text),
  "bakehouse.queue_hooks:unmatched": call([texts, texts], listOf(integer)),

  "bakehouse.run.launcher:collect": call([], list),
  "bakehouse.run.launcher:end_children": call([], nothing),
  "bakehouse.run.launcher:launch": call([integer, record], integer),
  "bakehouse.run.launcher:prepare": call([truth], optional(text)),

  "bakehouse.script:current_folder": call([], text),
  "bakehouse.script:log": call([record], nothing),
  "bakehouse.shortcuts:turn_off": call([], nothing),

  "bakehouse.signatures.finalising:after_recipe": call([], nothing),
  "bakehouse.signatures.finalising:finalise": call([text, storeNumber, text], optional(record)),
  "bakehouse.signatures.listing:dump_sigfile": call([text], texts),

  "bakehouse.signatures.planning:adopt_unihashes": call([hashing, list], list),
  "bakehouse.signatures.planning:begin": call([datastore, record, truth, truth], hashing),
  "bakehouse.signatures.planning:compare_with_bitbake": call([hashing], nothing),
  "bakehouse.signatures.planning:difference_from_bitbake": call([hashing, text, record], record),
  "bakehouse.signatures.planning:finish_dump": call([hashing, texts, text], nothing),
  "bakehouse.signatures.planning:hash_again": call([hashing, listOf(integer), record], list),
  "bakehouse.signatures.planning:hash_all": call([hashing, listOf(listOf(integer)), listOf(texts)], list),
  "bakehouse.signatures.planning:only_bitbakes": call([hashing, texts], texts),
  "bakehouse.signatures.planning:save": call([hashing], nothing),
  "bakehouse.signatures.planning:set_unihashes": call([hashing, record], nothing),
  "bakehouse.signatures.planning:stamp_files": call([hashing, texts], list),
  "bakehouse.signatures.planning:task_inputs": call([hashing], record),
  "bakehouse.signatures.planning:verdicts": call([hashing], record),
  "bakehouse.signatures.planning:write_signatures": call([hashing, text, texts, record], nothing),
  "bakehouse.signatures.planning:write_stamps": call([texts], nothing),

  "bakehouse.signatures.search:compare_deeply": call([optional(datastore), text, text, truth], texts),
  "bakehouse.signatures.search:explain_miss": call([datastore, text, text, text], optional(text)),
  "bakehouse.signatures.search:files_of_task": call([optional(datastore), text, text, optional(texts)], texts),
  "bakehouse.signatures.search:place_of_function": call([text], optional(record)),
  "bakehouse.signatures.search:signatures_in_cache": call([datastore, record], texts),

  "bakehouse.task_signature:describe_task": call([texts], text),
  "bakehouse.variable_history:want_history": call([], nothing),

  "bb.event:_fire_new": call([text, list, storeNumber, texts], nothing),
  "bb.event:_keep_handlers": call([], nothing),
  "bb.event:_restore_handlers": call([], nothing),
  "bb.fetch2:fetcher_init": call([datastore], nothing),
  "bb.filter:apply_filters": call([anything, texts], anything),
  "bb.msg:init_msgconfig": call([truth, integer, texts], nothing),
  "bb.parse:init_parser": call([datastore], optional(texts)),
  "bb.utils:better_eval": call([text, record], anything),
  "bb.utils:edit_bblayers_conf": call([text, texts, texts], anything),
  "bb.utils:explode_dep_versions2": call([text], record),
  "bb.utils:vercmp": call([texts, texts], integer),
  "bb.utils:vercmp_string_op": call([text, text, text], truth),

  "prserv.serv:ping": call([text, integer], anything),
  "prserv.serv:take_notes": call([text], texts),
  "prserv.serv:use_database": call([text, optional(text)], nothing),

  "builtins:list": call([anything], list),
  "builtins:str": call([anything], text),
  "os.path:abspath": call([text], text),
  "re:compile": call([text], anything),
  "re:match": call([text, text], anything),
  "re:search": call([text, text], anything),
  "shlex:split": call([text], texts),
};

/** `package.module:function` */
export type Target = keyof typeof pythonCalls;

export type ArgumentsOf<T extends Target> =
  (typeof pythonCalls)[T] extends Call<infer Arguments, unknown> ? Arguments : never;

export type ResultOf<T extends Target> = NonNullable<(typeof pythonCalls)[T]["gives"]["sample"]>[0];

/** The names of one module's functions. */
export type FunctionIn<Module extends string, T = Target> = T extends `${Module}:${infer Name}` ? Name : never;
