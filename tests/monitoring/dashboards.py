"""Sends the dashboards' queries to Prometheus, as Grafana would."""
import json
import re
from string import Template
from typing import Any

from monitoring.servers import CONTRIB, Prometheus

DASHBOARDS = {name: json.loads((CONTRIB / f"grafana/dashboards/defectd-{name}.json").read_text())
              for name in ("fleet", "disk")}
EVERY_HOST = {"host": DASHBOARDS["fleet"]["templating"]["list"][1]["allValue"]}


def expression(target: Any, variables: dict[str, str]) -> str:
    """Returns the target's query with the variables filled in. A missing variable is an error."""
    return Template(target["expr"]).substitute(variables)


def run_target(prometheus: Prometheus, target: Any, variables: dict[str, str], start: float,
               end: float, step: float) -> Any:
    if target["instant"]:
        return prometheus.query(expression(target, variables), time=end)
    return prometheus.query(expression(target, variables), start=start, end=end, step=step)


def query_variables(dashboard: Any) -> list[Any]:
    return [each for each in dashboard["templating"]["list"] if each["type"] == "query"]


def run_variable(prometheus: Prometheus, variable: Any,
                 variables: dict[str, str]) -> dict[str, str]:
    """Returns the choices of a dashboard variable, as a map from each value to its shown text."""
    query = Template(variable["query"]).substitute(variables)
    if call := re.fullmatch(r"label_values\((.+), (\w+)\)", query):
        values = prometheus.get(f"/api/v1/label/{call[2]}/values", {"match[]": call[1]})["data"]
        return {value: value for value in values}

    pattern = variable["regex"].strip("/").replace("(?<", "(?P<")
    choices = {}
    for series in prometheus.query(query.removeprefix("query_result")):
        labels = ",".join(f'{name}="{value}"' for name, value in series["metric"].items())
        if found := re.search(pattern, labels):
            choices[found["value"]] = found["text"] or found["value"]
    return choices
