"""Gives a running Prometheus the history that a range query would read."""
import json
import re
import subprocess
import time
from pathlib import Path

from monitoring.servers import PATIENCE, Prometheus

SCRAPE_INTERVAL = 60


def backfill(prometheus: Prometheus, expressions: list[str], start: int, end: int,
             scratch: Path) -> int:
    """Repeats the present value of each series that the expressions select, once for each scrape
    from start to end. Returns the number of samples."""
    selectors = sorted({found for text in expressions
                        for found in re.findall(r"[\w:]+\{[^}]*\}", text)})
    everything = [series for selector in selectors for series in prometheus.query(selector)]
    times = [f"{moment}\n" for moment in range(start, end, SCRAPE_INTERVAL)]
    samples = scratch / "samples.txt"
    with open(samples, "w") as output:
        for series in everything:
            name = series["metric"].pop("__name__")
            labels = ",".join(f"{key}={json.dumps(text)}" for key, text in series["metric"].items())
            prefix = f"{name}{{{labels}}} {series['value'][1]} "
            output.write(prefix + prefix.join(times))
        output.write("# EOF\n")

    blocks = scratch / "blocks"
    subprocess.run(["promtool", "tsdb", "create-blocks-from", "--quiet",
                    "--max-block-duration=162h", "openmetrics", samples, blocks], check=True)
    samples.unlink()
    for block in blocks.iterdir():
        block.rename(prometheus.storage / block.name)

    # Prometheus looks for new blocks once a minute.
    deadline = time.monotonic() + PATIENCE
    while not all(prometheus.query(text, time=moment) for text in expressions
                  for moment in (start + SCRAPE_INTERVAL, end)):
        if time.monotonic() > deadline:
            raise RuntimeError("Prometheus did not load the history")
        time.sleep(5)
    return len(everything) * len(times)
