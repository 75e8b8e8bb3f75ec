import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from attrs import evolve
from matplotlib.colors import to_rgb
from model_studies import model_study
from risk_cases import star

from gridhedge.core import InputError
from gridhedge.studies import assess, compare, load_study
from gridhedge.studies.report import plot_beta, plot_bounds, plot_costs, plot_profile
from gridhedge.studies.report.style import COLOURS

UNIT = r"<b>$\bad{--&"


@pytest.fixture(scope="module")
def coinciding(tmp_path_factory):
    """Six solvers whose runs are the same to the last digit, at two radii."""
    found = compare(star(tmp_path_factory.mktemp("star")), {"uncertainty.beta": [1, 2]}, samples=200)
    runs = (evolve(run, settings={**run.settings, "backend.name": name}) for run in found.runs for name in "abcdef")
    return evolve(found, runs=tuple(runs))


@pytest.mark.parametrize("plot", [plot_costs, plot_bounds, plot_profile, plot_beta])
def test_curves_that_coincide_are_all_seen(coinciding, plot):
    figure = plot(coinciding)
    figure.canvas.draw()
    left, bottom, right, top = figure.axes[0].bbox.extents.astype(int)
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1][bottom:top, left:right, :3] / 255
    assert min((np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.1).sum() for colour in COLOURS[:6]) > 20


def test_a_profile_needs_two_solvers(coinciding):
    with pytest.raises(InputError, match="two or more"):
        plot_profile(evolve(coinciding, runs=coinciding.runs[::6]))


def test_vector_figures_are_written_on_request_and_keep_names_as_text(tmp_path):
    path, out = star(tmp_path), tmp_path / "out"
    compare(path, samples=20, out=out, figures="pdf,svg", money=f"{UNIT}=1e3")
    assert (out / "costs.pdf").read_bytes().startswith(b"%PDF") and b"Type3" not in (out / "costs.pdf").read_bytes()
    assert not [part for part in ElementTree.parse(out / "bounds.svg").iter() if part.tag.endswith("}b")]
    assert "<b>" not in (out / "report.html").read_text("utf-8")
    (out / "comparison.json").write_text((out / "comparison.json").read_text().replace('"pdf",', ""))
    # Only what the last comparison wrote is its own to remove.
    compare(path, samples=20, out=out)
    assert sorted(file.suffix for file in out.glob("costs.*")) == [".pdf", ".png"]


def test_a_maximisation_is_drawn_in_its_own_sign(tmp_path):
    answer = load_study(model_study(tmp_path)).solve()
    figure = plot_bounds(answer)
    assert [line.get_ydata()[-1] for line in figure.axes[0].lines[:2]] == pytest.approx([160, 160])
    assert figure.legends[0].get_texts()[1].get_text() == "upper bound"
    (axes,) = plot_costs({"it": assess(answer, 500)}).axes
    assert "no less" in axes.get_ylabel() and axes.lines[0].get_xdata()[0] == 240 > axes.lines[0].get_xdata()[-1]
    best, bound = plot_bounds(compare(tmp_path, samples=10)).axes[0].lines[:2]
    assert (best.get_ydata()[0], bound.get_ydata()[0], bound.get_ydata()[-1]) == pytest.approx((140, 200, 160))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_long_and_wide_comparison_fits_its_pages(coinciding, tmp_path):
    runs = (evolve(run, settings={**run.settings, "solve.seed": seed}) for run in coinciding.runs for seed in range(8))
    body = evolve(coinciding, runs=tuple(runs)).to_latex(money=f"{UNIT}=1")
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}", "ascii"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout and "too large" not in done.stdout, done.stdout[
        -2000:
    ]
