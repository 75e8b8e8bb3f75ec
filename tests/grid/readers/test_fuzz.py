import runpy
from pathlib import Path


def test_mutated_files_give_results_or_clear_errors(tmp_path):
    fuzz = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "fuzz.py"))["fuzz"]
    outcomes, failures = fuzz(700, 1, tmp_path)
    assert failures == []
    assert outcomes["read"] > 50 and outcomes["refused"] > 50
