import pytest
from risk_cases import star

from gridhedge.studies.report import comparison_page


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr(comparison_page, "write_comparison_report", lambda *_: None)  # Tested with the other reports.


@pytest.fixture
def path(tmp_path):
    return star(tmp_path, (115, 500), candidates=[("second", 2, 5)])
