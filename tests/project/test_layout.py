"""The shape of the code, as docs/contributing/architecture.md gives it."""
import graphlib
import re
import subprocess

import pytest

from harness import BUILD, SOURCE

# A file includes only from its own folder and from those after it. "" is daemon/ itself.
LAYERS = ["defectctl", "", "sim", "monitor", "publish", "config", "host", "store", "kinds", "ata",
          "scsi", "rules", "model", "util"]
FILES = {path: path.read_text() for top in ("daemon", "defectctl")
         for path in (SOURCE / top).rglob("*.[ch]")}


def layer_of(path):
    parts = path.relative_to(SOURCE).parts
    return parts[0] if parts[0] == "defectctl" else parts[1] if len(parts) > 2 else ""


def includes(path):
    names = re.findall(r'^#include "(.*)"', FILES[path], re.M)
    return [path.parent / name if path.parent / name in FILES else SOURCE / "daemon" / name
            for name in names]


def crossings():
    return {(path, header) for path in FILES for header in includes(path)
            if layer_of(path) != layer_of(header)}


def test_includes_point_down():
    assert {layer_of(path) for path in FILES} == set(LAYERS)
    assert [(path, header) for path, header in crossings()
            if LAYERS.index(layer_of(path)) > LAYERS.index(layer_of(header))] == []


def test_the_architecture_lists_the_folders_in_that_order():
    page = (SOURCE / "docs/contributing/architecture.md").read_text()
    assert re.findall(r"^\| `(?:daemon/)?(\w*)/?(?<=/)` \|", page, re.M) == LAYERS


def test_only_start_up_and_the_loop_lie_loose():
    assert {path.stem for path in FILES if layer_of(path) == ""} == {
        "daemon", "loop", "main", "startup"}


@pytest.mark.parametrize("inner, users", [
    ("scsi", {"ata", "kinds", "host", "sim"}), ("ata", {"kinds", "host", "sim"}), ("sim", {""})])
def test_the_core_knows_no_command_set_and_no_simulation(inner, users):
    assert {layer_of(path) for path, header in crossings() if layer_of(header) == inner} == users


def test_a_controller_is_named_only_by_its_file_the_table_and_the_settings():
    # The SCSI reader knows the model names of its volumes, in quotes and with a glob.
    assert {path.stem for path, text in FILES.items()
            if re.search(r"megaraid(?!\*)", text, re.I)} <= {
        "megaraid", "controller", "controller_tool", "config", "settings"}


def symbols(objects, *flags):
    """Pairs of file and name."""
    listing = subprocess.run(["nm", "--portability", "--print-file-name", *flags, *objects],
                             check=True, capture_output=True, text=True).stdout
    return re.findall(r"(?m)^(.*): (\S+)", listing)


def test_no_files_call_each_other_in_a_circle():
    for top in ("daemon", "defectctl"):
        objects = [BUILD / "bin" / f"defectctl-{path.stem}.o" if top == "defectctl"
                   else BUILD / path.relative_to(SOURCE).with_suffix(".o")
                   for path in (SOURCE / top).rglob("*.c")]
        owners = {name: path for path, name in symbols(objects, "--defined-only", "--extern-only")}
        calls = {}
        for path, name in symbols(objects, "--undefined-only"):
            calls.setdefault(path, set()).update([owners[name]] if name in owners else [])
        assert any(calls.values())
        graphlib.TopologicalSorter(calls).prepare()  # raises CycleError, which names the files
