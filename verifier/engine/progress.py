"""Progress on standard error: a bar on a terminal or in a notebook, and an occasional plain line elsewhere."""

import math
import sys
import time
from typing import Any

from verifier.display.words import duration, printable
from verifier.support.notes import in_notebook

_PLAIN_INTERVAL = 4.0


class Progress:
    def __init__(self, label: str, total: float, unit: str, *, done: float = 0, show: bool = True) -> None:
        self.label, self.total, self.unit, self.show = label, total, unit, show
        self.initial = done
        self.started = self.printed = time.monotonic()
        self.interval = _PLAIN_INTERVAL
        self.bar: Any = None
        if show and (sys.stderr.isatty() or in_notebook()):
            from tqdm import tqdm

            # No monitor thread, since workers may be forked. A subclass, so that the caller's bars keep theirs.
            bar = type("Bar", (tqdm,), {"monitor_interval": 0})
            options: dict[str, Any] = {"unit_scale": True, "leave": False, "dynamic_ncols": True, "smoothing": 0.05}
            self.bar = bar(
                desc=label,
                total=float(total) if total < math.inf else None,
                initial=float(done),
                unit=f" {unit}",
                **options,
            )

    def update(self, done: float, remark: str = "") -> None:
        done, now, remark = min(done, self.total), time.monotonic(), printable(remark)
        if self.bar is not None:
            self.bar.set_postfix_str(remark, refresh=False)
            self.bar.update(done - self.bar.n)
        elif self.show and now - self.printed >= self.interval:
            self.printed, self.interval = now, min(self.interval * 1.5, 300)
            bounded = self.total < math.inf
            parts = [f"{self.label}: {done / self.total:.1%}" if bounded else self.label]
            if bounded and (rate := (done - self.initial) / (now - self.started)):
                parts += [f"{rate:,.0f} {self.unit} a second"] if rate > 100 else []
                parts += [f"{duration((self.total - done) / rate)} left"]
            print(", ".join([*parts, remark] if remark else parts), file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
