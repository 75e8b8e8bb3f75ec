"""Small models for the tests of studies that are no grid."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"
ROWS = " stock: sold - order <= 0\n buyers: sold - demand <= 0\n"


def lp(objective="3 sold - order", rows=ROWS, rest="", sense="Maximize", demand="demand = 100"):
    """A newsvendor, unless told otherwise."""
    return f"{sense}\n obj: {objective}\nSubject To\n{rows}Bounds\n {demand}\n{rest}End\n"


def model_study(folder, text=None, first='"order"', group="std = 10", name="model.lp", **tables):
    """Demand lies from 80 to 120, so the newsvendor orders 80 and gains 160."""
    (folder / name).write_bytes(text if isinstance(text, bytes) else (text or lp()).encode())
    for table, content in tables.items():
        (folder / f"{table}.csv").write_text(content, "utf-8")
    (folder / "study.toml").write_text(
        f'[problem]\nmodel = "{name}"\nfirst_stage = {first}\n[solve]\njobs = 1\n[uncertainty]\nbeta = 2\n'
        f'[[uncertainty.groups]]\nmembers = "demand*"\n{group}\n',
        "utf-8",
    )
    return folder / "study.toml"
