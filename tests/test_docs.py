"""Whatever exists is documented, and the documents point at things that exist."""
import re
import subprocess

import pytest

from harness import BUILD, SOURCE

PAGES = [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md"))]


def read(name):
    # Manual pages write a flag as "Fl -name", and a hyphen as "\-".
    return (SOURCE / name).read_text().replace("Fl -", "--").replace("\\-", "-")


def in_source(name, pattern):
    return re.findall(pattern, read(name), re.DOTALL)


def names_in(name, array):
    (body,) = in_source(name, rf"{array}\[\w*\] = \{{(.*?)\}};")
    return re.findall(r'"(\w+)"', body)


def output(*command):
    return subprocess.run([BUILD / command[0], *command[1:]], check=True, capture_output=True,
                          text=True).stdout


def assert_documented(names, *pages):
    assert len(names) > 3
    for page in pages:
        text = read(page)
        missing = [name for name in names
                   if not re.search(rf"(?<![a-z-]){re.escape(name)}(?![\w-])", text)]
        assert missing == [], f"{page} lacks these"


def test_every_metric_is_documented():
    assert_documented(re.findall(r"# TYPE defectd_(\w+)", output("defectd", "--demo", "--once")),
                      "docs/metrics.md")


def test_every_setting_is_documented():
    settings = re.findall(r"(?m)^#?(\w+) =", output("defectd", "--demo", "--check-config"))
    assert_documented(settings, "conf/defectd.conf", "docs/configuration.md",
                      "man/defectd.conf.5.in")


def test_every_flag_is_documented():
    flags = [f"--{name}" for name in in_source("daemon/options.c", r'\{"([\w.-]+)", \w+_argument')]
    assert_documented(flags, "docs/configuration.md", "man/defectd.8.in")
    assert all(flag in output("defectd", "--help") for flag in flags)


def test_every_command_of_defectctl_is_documented():
    usage = output("defectctl", "--help")
    words = re.findall(r"(?m)^  ([a-z][\w-]*)", usage) + re.findall(r"--[a-z][\w-]+", usage)
    assert "forget" in words
    assert_documented([word for word in words if word not in ("--help", "--version")],
                      "docs/defectctl.md", "man/defectctl.1.in")


def test_every_event_field_rule_and_state_is_documented():
    ids = in_source("daemon/publish/journal.c", r'"([0-9a-f]{32})"')
    events = names_in("daemon/model/disk.c", "event_names")
    fields = in_source("daemon/publish/journal.c", r'add_(?:text|number)\(&?fields, "(\w+)"')
    assert len(ids) == len(events)
    assert_documented(ids, "systemd/defectd.catalog")
    assert_documented(ids + events + [f"DEFECTD_{field}" for field in fields], "docs/journal.md")
    assert_documented(names_in("daemon/model/disk.c", "rule_names")
                      + names_in("daemon/model/disk.c", "state_names")[1:], "docs/alerts.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in read("README.md")
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
                              for heading in headings]
