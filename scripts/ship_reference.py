"""Ship a finished reference run as data, and make the manual's table and picture from that data.

    cvq baselines --reference --out out/reference
    python scripts/ship_reference.py out/reference

Shipped rows that the run does not have are kept, so a run may cover some of the tasks or seeds.
It also ships each task's per-flight policy of seed 0, and trains any that the demo's ladder lacks.
A shipped policy is frozen, since stored results name it, so an existing file is never replaced.
"""

import hashlib
import io
import json
import math
import re
import sys
from pathlib import Path

from PIL import Image, PngImagePlugin

from agents import TASKS, Training, reference, reference_results, train
from cvq_env.support.files import write_bytes, write_text
from cvq_lab.baselines import results
from cvq_lab.baselines.cells import REFERENCE, SCRIPTED
from cvq_lab.baselines.reference import manual_table, scores_and_curves
from cvq_lab.engine import Store
from cvq_lab.engine.policies import write_policy
from cvq_lab.experiments import shipped_ladder

DOCS = Path(__file__).parents[1] / "docs"
ORDER = [*SCRIPTED, *REFERENCE]


def rounded(row, *left_out):
    return {
        name: (float(f"{v:.6g}") if math.isfinite(v) else None) if isinstance(v, float) else v
        for name, v in row.items()
        if name not in ("airline", "actions", "abandoned", *left_out)
    }


if __name__ == "__main__":
    stored = ((identity["cell"], rows[0]) for identity, rows in Store(Path(sys.argv[1], "cells")))
    rows = []
    for cell, found in (each for each in stored if each[0].get("reference")):
        (row,), points = results.tidy_rows([cell], [found])
        curve = [rounded(point, "task", "seed") for point in points]
        rows.append({"policy": cell["airline"], **rounded(row), "curve": curve})
        path = reference.FOLDER / f"{cell['task']}.npz"
        if "policy" in found and cell["seed"] == 0 and not path.exists():
            write_policy(path, found["policy"])
    for settings, path in shipped_ladder.rungs().values():
        if path.parent != reference.FOLDER and not path.exists():
            train(Training(settings, "per-flight", "all", seed=0)).save(path)
    found_again = {(row["task"], row["policy"], row["seed"]) for row in rows}
    rows += [
        r for r in reference_results() if (r["task"], r["policy"], r["seed"]) not in found_again
    ]
    rows.sort(key=lambda r: (TASKS.index(r["task"]), ORDER.index(r["policy"]), r["seed"] or 0))
    header = json.dumps({"format": reference.FORMAT, "version": reference.VERSION})[:-1]
    lines = ",\n".join(map(json.dumps, rows))
    write_text(reference.RESULTS, f'{header}, "rows": [\n{lines}\n]}}\n')

    page = (DOCS / "tasks.md").read_text()
    table = re.compile(r"^\| task \| push-all .*?\n(?=\n)", re.DOTALL | re.MULTILINE)
    write_text(DOCS / "tasks.md", table.sub(manual_table(), page))
    # A test compares this checksum with the data's.
    notes, picture = PngImagePlugin.PngInfo(), io.BytesIO()
    notes.add_text("data", hashlib.sha256(reference.RESULTS.read_bytes()).hexdigest())
    drawn = Image.open(io.BytesIO(results.picture(*scores_and_curves())))
    drawn.convert("RGB").quantize().save(picture, "png", pnginfo=notes, optimize=True)
    write_bytes(DOCS / "images" / "curves.png", picture.getvalue())
