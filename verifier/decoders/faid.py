"""The family of finite alphabet iterative decoders, with and without decimation."""

from dataclasses import asdict, dataclass
from typing import ClassVar, Self

from verifier._types import Document
from verifier._words import counted
from verifier.decoders.model import MessagePassing
from verifier.decoders.stage_entries import read_decision, read_stages
from verifier.decoders.stages import Rule, Stage, Table, closure
from verifier.decoders.write import plain
from verifier.graph.code import Code


def _rule(rule: Rule, s: int) -> str:
    return f"{counted(len(closure(rule, s)), 'triple')}, from {' '.join(map(str, rule)) or 'none'} upward"


@dataclass(frozen=True, kw_only=True, repr=False)
class Faid(MessagePassing):
    """Stages of finite alphabet decoders. Each starts afresh, and the first zero syndrome ends the decoding."""

    KINDS: ClassVar = {"faid": ("tables", "stages", "decision")}

    stages: tuple[Stage, ...]
    # The decision's weights of the received bit and of the levels 1..s.
    channel_weight: int
    level_weights: tuple[int, ...]

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        stages = read_stages(entries)
        channel, *levels = read_decision(entries.get("decision", {}), max(len(stage.table) // 2 for stage in stages))
        return cls(stages=stages, channel_weight=channel, level_weights=tuple(levels))

    @property
    def stage_count(self) -> int:
        return len(self.stages)

    def misfit(self, code: Code) -> str | None:
        any_weight = all(stage.threshold and not stage.decimation for stage in self.stages)
        return None if any_weight or (code.column_weights == 3).all() else "needs column weight 3"

    def picoseconds_an_edge(self, code: Code) -> int:
        return 70 if (code.column_weights == 3).all() else 200

    def weight(self, level: int) -> int:
        """What a message of this level adds to the decision's sum."""
        return 0 if level == 0 else self.level_weights[abs(level) - 1] * (1 if level > 0 else -1)

    def definition(self) -> Document:
        stages = [plain(asdict(stage)) for stage in self.stages]
        for stage in stages:
            if stage["threshold"] is None:
                del stage["threshold"]
        decision = {"channel": self.channel_weight, "levels": list(self.level_weights)}
        return {"kind": self.kind, "decision": decision, "stages": stages}

    def explanation(self) -> list[str]:
        names: dict[Table, str] = {}

        def name(table: Table) -> str:
            return names.setdefault(table, f"table {len(names) + 1}")

        lines = [f"Decision weights: channel {self.channel_weight}, levels {self.level_weights}; a tie keeps the bit."]
        for number, stage in enumerate(self.stages, 1):
            lines += ["", f"Stage {number}"]
            if plan := stage.decimation:
                s, first, every = (
                    len(plan.table) // 2,
                    counted(plan.first_after, "iteration"),
                    counted(plan.every, "iteration"),
                )
                rounds = (
                    "until nothing more is decimated" if plan.max_rounds is None else f"up to round {plan.max_rounds}"
                )
                lines.append(f"  {first} of {name(plan.table)}, then decimate on {_rule(plan.first_rule, s)}")
                if plan.max_rounds != 1:
                    lines.append(f"  {rounds}: {every}, then decimate on {_rule(plan.rule, s)}")
            lines.append(f"  up to {counted(stage.iterations, 'iteration')} of {name(stage.table)}")
        for table, label in names.items():
            s = len(table) // 2
            lines += ["", f"{label.capitalize()}, for y = +C", "      " + "".join(f"{b:3d}" for b in range(-s, s + 1))]
            lines += [f"  {a:2d} |" + "".join(f"{level:3d}" for level in row) for a, row in enumerate(table, -s)]
        return lines
