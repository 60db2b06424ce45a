"""One bad sector is never critical, however long it waits and however often it is read."""
import pytest

from harness.play import play


def critical_rules(sandbox):
    return {event["rule"] for event in sandbox.events("alert") if event["severity"] == "critical"}


@pytest.mark.parametrize("drive", ["", "vendor ATA"])
@pytest.mark.parametrize("mended", ["heal", "reassign"])
@pytest.mark.parametrize("found", ["", "at 1d"])
@pytest.mark.parametrize("sectors, critical", [(1, set()), (2, {"errors"})])
def test_a_sector_that_is_mended_after_weeks(sandbox, drive, mended, found, sectors, critical):
    life = (f"{drive}; {found} weaken {sectors}; at 35d uncorrected-reads 50; "
            f"at 40d {mended} {sectors}")
    metrics = play(sandbox, life, "42d", config="[daemon]\ninterval = 4h").metrics
    assert metrics.get("pending_defects") == 0 and "errors" in metrics.alerts()
    assert critical_rules(sandbox) == critical
