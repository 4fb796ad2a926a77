"""Reading `report.json`."""

import json
from pathlib import Path


def edit(folder, change):
    path = Path(folder, "report.json")
    change(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))


def test_failures_cannot_be_edited_out_of_a_report(cli):
    def forge(document):
        document.update(verdict="guaranteed", guaranteed_weight=3, failures=[])
        document["weights"][2].update(failing_patterns=0, failing_orbits=0)

    cli("--code tanner155 --decoder gallager-a --weight 3 --out run")
    edit("run", forge)
    assert "do not add up" in cli("merge run --out all").err
