"""A compact model's files."""

from pathlib import Path

from ...analysis.compact.compact_model import CompactModel
from ...storage.ownership import COMPACT, inputs_of
from .c_source import c_source
from .chart import comparison_chart


def save_compact_model(made: CompactModel, folder: Path) -> None:
    with COMPACT.writing(folder, made.figures, inputs_of(made.case)) as stage:
        (stage / "model.c").write_text(c_source(made.figures), encoding="ascii")
        comparison_chart(made).savefig(stage / "comparison.png")
