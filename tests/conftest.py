import os

import pytest
from hypothesis import HealthCheck, settings

from support.lab import Lab

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def running_lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("pki")) as lab:
        yield lab


@pytest.fixture
def lab(running_lab):
    """The test PKI and its server, with no faults and an empty log."""
    running_lab.faults.clear()
    running_lab.visits.clear()
    return running_lab


@pytest.fixture(autouse=True)
def clean_surroundings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith("SIGKIT_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("SIGKIT_CACHE", f"{tmp_path}-cache")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped under --no-skips: {report.longrepr}"
    return report


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Fail a test whose outside tool is missing.")
