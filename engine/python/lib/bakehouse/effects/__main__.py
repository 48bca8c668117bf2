"""`pack` or `apply`, for agent/inside/effects.ts. It prints why the effects cannot travel, if so."""

from __future__ import annotations

import json
import sys

from bakehouse.effects.apply import apply
from bakehouse.effects.manifest import CannotTravel
from bakehouse.effects.pack import pack

request = json.load(sys.stdin)
try:
    if sys.argv[1] == "pack":
        pack(request["record"], request["task"], set(request["earlierTasks"]))
    else:
        apply(request["record"], set(request["earlierTasks"]))
except CannotTravel as obstacle:
    print(json.dumps(str(obstacle)))
