"""The family of finite alphabet iterative decoders, with and without decimation."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product
from typing import ClassVar, Self

from verifier.decoders.model import ENDING_KEYS, NO_PUNCTURED, MessagePassing
from verifier.decoders.schedule import SCHEDULE_KEYS, Schedule
from verifier.decoders.stage_entries import read_decision, read_stages
from verifier.decoders.stages import Rule, Stage, Table, Threshold, closure, inputs_of, look
from verifier.decoders.write import plain
from verifier.display.words import counted
from verifier.graph.code import Code
from verifier.support.errors import InputError, whole_number
from verifier.support.types import Document

# The keys that may also follow a name.
PARAMETERS = (*SCHEDULE_KEYS, "accept_within", *ENDING_KEYS)


def _rule(rule: Rule, s: int) -> str:
    return f"{counted(len(closure(rule, s)), 'triple')}, from {' '.join(map(str, rule)) or 'none'} upward"


def _check_layered_start(table: Table) -> None:
    """In a first layered iteration, variable nodes already get messages. A word without errors must survive that."""
    for incoming in product(range(len(table) // 2 + 1), repeat=inputs_of(table)):
        if look(table, *incoming) < 0:
            raise InputError(
                f"the first table contradicts the channel on {incoming}, though no check does, "
                "so a layered decoder could spoil a word without errors"
            )


def _table_entry(rules: Sequence[tuple[Table, Threshold | None]]) -> object:
    """Tables by iteration, and a cube, in a form that cannot be taken for the other."""
    entries = [asdict(threshold) if threshold else {"rows": table} for table, threshold in rules]
    if len(rules) > 1:
        return plain(entries)
    ((table, _),) = rules
    return plain(entries[0] if inputs_of(table) > 2 else table)


def _stage_entries(stage: Stage) -> Document:
    entries: Document = {**plain(asdict(stage)), "table": _table_entry(stage.bit_rules)}
    if entries.pop("later") or stage.threshold is None:
        del entries["threshold"]
    if stage.decimation:
        entries["decimation"]["table"] = _table_entry([(table, None) for table in stage.decimation.tables])
        del entries["decimation"]["later"]
    return entries


def _grid(table: Table) -> list[str]:
    s = len(table) // 2
    if inputs_of(table) > 2:
        return [line for level, plane in enumerate(table, -s) for line in (f"  m1 = {level}", *_grid(plane))]
    rows = (f"  {a:2d} |" + "".join(f"{level:3d}" for level in row) for a, row in enumerate(table, -s))
    return ["      " + "".join(f"{b:3d}" for b in range(-s, s + 1)), *rows]


@dataclass(frozen=True, kw_only=True, repr=False)
class Faid(MessagePassing):
    """Stages of finite alphabet decoders. Each starts afresh, and the first codeword accepted ends the decoding."""

    KINDS: ClassVar = {"faid": ("tables", "stages", "decision", *PARAMETERS)}

    stages: tuple[Stage, ...]
    # The decision's weights of the received bit and of the levels 1..s.
    channel_weight: int
    level_weights: tuple[int, ...]
    # The most bits in which an accepted codeword differs from the received word; None accepts any.
    accept_within: int | None = None

    def __post_init__(self) -> None:
        if self.stop == "never" and self.has_stages:
            raise InputError("stop = never needs a single stage without decimation, since each stage starts afresh")
        if self.acceptance_limit and (self.stop != "syndrome" or self.tie in ("zero", "one")):
            raise InputError("accept_within needs stop = syndrome, and a tie that is keep, flip or undecided")

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        stages = read_stages(entries)
        channel, *levels = read_decision(entries.get("decision", {}), max(len(stage.table) // 2 for stage in stages))
        schedule, table = Schedule.read(entries), (stages[0].decimation or stages[0]).table
        if schedule.layered:
            _check_layered_start(table)
        within = entries.get("accept_within")
        within = None if within is None else whole_number("accept_within", within, 1, 10**9)
        return cls(
            stages=stages, channel_weight=channel, level_weights=tuple(levels), schedule=schedule, accept_within=within
        )

    @property
    def iteration_limits(self) -> tuple[int, ...]:
        return tuple(stage.iterations for stage in self.stages)

    @property
    def stage_count(self) -> int:
        return len(self.stages)

    @property
    def parameters(self) -> tuple[str, ...]:
        return PARAMETERS

    @property
    def decimates(self) -> bool:
        return any(stage.decimation for stage in self.stages)

    @property
    def acceptance_limit(self) -> int | None:
        """A lone stage's codeword is the output either way."""
        return self.accept_within if len(self.stages) > 1 else None

    @property
    def column_weight(self) -> int:
        """That of its tables."""
        return inputs_of(self.stages[0].table) + 1

    def tabled(self, code: Code) -> bool:
        """Whether the tables serve every bit. Otherwise the linear-threshold rules behind them must."""
        return not code.punctured and bool((code.column_weights[code.transmitted] == self.column_weight).all())

    def unmet_requirement(self, code: Code) -> str | None:
        any_weight = all(rule and not stage.decimation for stage in self.stages for _, rule in stage.bit_rules)
        if any_weight or self.tabled(code):
            return None
        return NO_PUNCTURED if code.punctured else f"needs column weight {self.column_weight}"

    def picoseconds_an_edge(self, code: Code) -> int:
        return 70 if self.tabled(code) else 200

    def weight(self, level: int) -> int:
        """What a message of this level adds to the decision's sum."""
        return 0 if level == 0 else self.level_weights[abs(level) - 1] * (1 if level > 0 else -1)

    def definition(self) -> Document:
        decision = {"channel": self.channel_weight, "levels": list(self.level_weights)}
        stages = list(map(_stage_entries, self.stages))
        within = {"accept_within": self.accept_within} if self.accept_within else {}
        return {
            "kind": self.kind,
            **self.schedule.entries(),
            **within,
            **self.ending_entries(),
            "decision": decision,
            "stages": stages,
        }

    def explanation(self) -> list[str]:
        names: dict[Table, str] = {}

        def name(tables: Sequence[Table]) -> str:
            listing = ", ".join(names.setdefault(table, f"table {len(names) + 1}") for table in tables)
            return f"{listing} (by iteration)" if len(tables) > 1 else listing

        ties = "; a tie keeps the bit" if self.tie == "keep" else ""
        lines = [f"Decision weights: channel {self.channel_weight}, levels {self.level_weights}{ties}."]
        lines += [f"  {key} = {value}" for key, value in (self.schedule.entries() | self.ending_entries()).items()]
        if self.accept_within:
            lines.append(
                f"accept_within = {self.accept_within}: a codeword further from the received word passes on to the "
                "next stage; if all do, the nearest is the output."
            )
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
                lines.append(f"  {first} of {name(plan.tables)}, then decimate on {_rule(plan.first_rule, s)}")
                if plan.max_rounds != 1:
                    lines.append(f"  {rounds}: {every}, then decimate on {_rule(plan.rule, s)}")
            lines.append(f"  up to {counted(stage.iterations, 'iteration')} of {name(stage.tables)}")
        for table, label in names.items():
            lines += ["", f"{label.capitalize()}, for y = +C", *_grid(table)]
        return lines
