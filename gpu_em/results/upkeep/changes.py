"""What an installer must do to turn the old plan into the new."""

from typing import Any

import numpy as np

from gpu_em.network.model import GATEWAY, RELAY, Model
from gpu_em.network.site import ROLE_NAMES
from gpu_em.results.node_records import node_records
from gpu_em.results.upkeep.old_plan import OldPlan
from gpu_em.runtime.arrays import Floats, Ints

# In the order in which the network stays up meanwhile: whatever adds a way comes before whatever
# takes one away. A node is visited once, so it has one kind, and its entry says all that differs.
KINDS = (None, "raise", "new", "gateway", "move", "lower", "role")
SAME, RAISE, NEW, NEW_GATEWAY, MOVE, LOWER, ROLE = range(len(KINDS))
SETTING = ("power", "dbm", "register")


class Changes:
    """The differences between an old plan and a new one, whose model has its placed gateways.

    `held_to` is each node's gateway, or -1. It is given where a capacity has the installer hold
    the nodes to those, and otherwise they choose for themselves.
    """

    def __init__(self, model: Model, settings: Floats, old: OldPlan, held_to: Ints | None) -> None:
        self._model = model
        self._settings = settings
        self._old = old
        self._held_to = held_to
        self.kinds = self._kinds()

    def fields(self, whole: Model) -> dict[str, Any]:
        """Return those of a result. `whole` also has the nodes that were left out."""
        planned = set(whole.ids)
        return {
            "changes": self._entries(),
            "added": [name for name in self._model.ids if name not in self._old.records],
            "gone": [name for name in self._old.records if name not in planned],
            "kept_gateways": list(self._old.gateways),
        }

    def _kinds(self) -> Ints:
        assert self._model.keeping
        before = self._model.keeping.settings
        kept = self._model.curves.is_kept(self._settings)
        duties = [self._duties(node) for node in range(len(self._model))]
        cases = {  # the first that holds counts
            NEW: np.isnan(before),
            NEW_GATEWAY: np.array([each.get("new_role") == ROLE_NAMES[GATEWAY] for each in duties]),
            RAISE: ~kept & (self._settings > before),
            LOWER: ~kept,
            ROLE: np.array(["new_role" in each for each in duties]),
            MOVE: np.array(["new_gateway" in each for each in duties]),
        }
        return np.select(list(cases.values()), list(cases), SAME)

    def _duties(self, node: int) -> dict[str, str]:
        """Return a node's old and new role, and its old and new gateway, where they differ."""
        model = self._model
        before = self._old.records.get(model.ids[node])
        duties: dict[str, str] = {}
        if before is None:
            return duties
        old_role = before.get("role") or ROLE_NAMES[RELAY]
        new_role = ROLE_NAMES[RELAY if model.roles is None else model.roles[node]]
        if old_role != new_role:
            duties |= {"old_role": old_role, "new_role": new_role}
        if self._held_to is not None and self._held_to[node] >= 0 and before.get("gateway"):
            gateway = model.ids[self._held_to[node]]
            if gateway != before["gateway"]:
                duties |= {"old_gateway": before["gateway"], "new_gateway": gateway}
        return duties

    def _entries(self) -> list[dict[str, Any]]:
        """Return one for each changed node that the old plan has too, in the order of `KINDS`."""
        records = node_records(self._model, self._settings)
        changed = np.flatnonzero(~np.isin(self.kinds, (SAME, NEW)))
        entries = []
        for node in changed[np.argsort(self.kinds[changed], kind="stable")]:
            new = records[node]
            before = self._old.records[new["id"]]
            entry = {"id": new["id"], "change": KINDS[self.kinds[node]]}
            for name in SETTING:
                if name in new:
                    entry |= {f"old_{name}": before.get(name), f"new_{name}": new[name]}
            entries.append(entry | self._duties(node))
        return entries
