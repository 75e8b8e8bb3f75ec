import shutil
import subprocess

import pytest

from gridhedge.studies.report.text import Table, latex_text, to_latex

NAMES = [
    *("Zürich–Genève", "Łódź Wałbrzych Śląsk", "Þórshöfn Ærø", "Đà Nẵng Hải Phòng Mười", "Timișoara İzmir Ñuñoa"),
    *(
        "Αθήνα ΑΘΗΝΑ Ώρα",
        "Москва Щёлково Київ Ђаково Объект",
        "Moskva",
        "東京",
        "京都",
        "서울",
        "とうきょう トウキョウ",
    ),
    *("⚡", "🌬️", "👩‍🔧", "مصر", "±5° €3 m²", "e\N{COMBINING ACUTE ACCENT}x", '\N{COMBINING TILDE}[a]*`"\\ $%'),
]


def test_names_stay_readable_and_distinct():
    assert latex_text("Zürich Łódź") == r"Z\"{u}rich \L{}\'{o}d\'{z}"
    assert latex_text("βЖ") == r"\ensuremath{\beta}\textsf{\v{Z}}"
    assert "high voltage" in latex_text("⚡") and "U+6771" in latex_text("東")
    spelled = [latex_text(name) for name in NAMES]
    assert len(set(spelled)) == len(NAMES) and all(text.isascii() for text in spelled)
    letters = [chr(code) for code in (*range(0xD1, 0x180), *range(0x391, 0x3CF), *range(0x400, 0x460))]
    assert len(set(map(latex_text, letters))) == len(letters)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_any_name_compiles_with_no_package(tmp_path):
    marks = "".join(map(chr, (*range(0x20, 0x530), *range(0x1E00, 0x2300), *range(0x2300, 0x1FB00, 211))))
    tables = [Table(name, [name, "x"], [[name, name]], labels=2) for name in NAMES]
    tables += [Table("", ["x", "y"], [[marks[at : at + 40], "1"]]) for at in range(0, len(marks), 40)]
    body = "\\clearpage\n".join(map(to_latex, tables))
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}\n", "ascii"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Missing character" not in (tmp_path / "all.log").read_text(errors="replace")
