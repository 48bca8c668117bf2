"""The content of one task's signature file, gathered from a generator's tables."""

from __future__ import annotations

from typing import Any

import bb
from bb.runqueue import mc_from_tid

from bakehouse.dialect import dialect
from bakehouse.signatures import formula
from bakehouse.signatures.files import write_signature
from bakehouse.signatures.recipe_tables import signature_inputs_of


class TaskRecord:
    """It starts with what the base hash was made from. The names of its fields are those of the file."""

    def __init__(self, generator: Any, recipe: str, task: str) -> None:
        self._generator, self._tid = generator, f"{recipe}:{task}"
        reached, direct, values = signature_inputs_of(generator.datacaches[mc_from_tid(recipe)], recipe, task)
        counted = [name for name in reached if name not in generator.basehash_ignore_vars]
        self.fields: dict[str, Any] = {
            "task": task,
            "basehash": generator.basehash[self._tid],
            "basehash_ignore_vars": generator.basehash_ignore_vars,
            "taskhash_ignore_tasks": generator.taskhash_ignore_tasks,
            "taskdeps": frozenset(reached),
            # Already sorted; this is how a set is written.
            "gendeps": {name: {"_set_object": direct[name]} for name in counted},
            "varvals": {name: values[name] for name in (task, *counted)},
        }
        self._recompute("basehash", formula.calc_basehash(self.fields))
        #: What follows the stamp's base in the file's usual name.
        self.suffix = f"{task}.sigbasedata.{self.fields['basehash']}"
        self._corrections: dict[str, str] = {}

    def add_task_hash(self) -> None:
        """Adds what the task hash was made from."""
        generator, tid, fields = self._generator, self._tid, self.fields
        named = [
            (key if dialect.dependenciesByName else other, other) for key, other in sorted(generator.runtaskdeps[tid])
        ]
        fields.update(
            runtaskdeps=[name for name, _ in named],
            runtaskhashes={name: generator.get_unihash(other) for name, other in named},
            file_checksum_values=formula.recorded_checksums(generator.file_checksum_values[tid]),
            taskhash=generator.taskhash[tid],
            unihash=generator.get_unihash(tid),
        )
        if tid in generator.taints:
            fields["taint"] = generator.taints[tid]
        self.suffix = f"{fields['task']}.sigdata.{fields['unihash']}"
        self._corrections[fields["taskhash"]] = self._recompute("taskhash", formula.calc_taskhash(fields))

    def save(self, path: str) -> None:
        """A record that does not add up must not lie under the hash that it fails to explain."""
        for claimed, actual in self._corrections.items():
            path = path.replace(claimed, actual)
        write_signature(path, self.fields)

    def _recompute(self, field: str, actual: str) -> str:
        if actual != self.fields[field]:
            bb.error(f"The inputs of {self._tid} now give the {field} {actual}, not the planned {self.fields[field]}")
        return actual
