"""Whatever exists is documented in its one home, and the documents point at things that exist."""
import re
import subprocess

import pytest

from harness import BUILD, SOURCE
from harness.release import run

PAGES = [SOURCE / "README.md", *sorted(SOURCE.glob("docs/**/*.md"))]
CODE = [path.read_text() for folder in ("daemon", "defectctl")
        for path in sorted(SOURCE.glob(f"{folder}/**/*.[ch]"))]


def read(name):
    return (SOURCE / name).read_text()


def in_source(pattern, beside=""):
    """Every match in the files that hold `beside`, wherever those are."""
    return [match for text in CODE if beside in text
            for match in re.findall(pattern, text, re.DOTALL)]


def names_in(array, name=r'"([\w ]+)"'):
    (body,) = in_source(rf"\b{array}\[\w*\] = \{{(.*?)\}};")
    return re.findall(name, body)


def first_column(page, heading):
    table = re.search(rf"(?m)^\| {heading} \|.*\n((?:\|.*\n)+)", read(page))[1]
    return re.findall(r"`([\w ]+)`", " ".join(row.split("|")[1] for row in table.splitlines()))


def assert_documented(names, *pages):
    assert len(names) > 3
    for page in pages:
        text = read(page)
        missing = [name for name in names
                   if not re.search(rf"(?<![a-z-]){re.escape(name)}(?![\w-])", text)]
        assert missing == [], f"{page} lacks these"


def test_every_metric_is_documented():
    scrape = run(BUILD / "defectd", "--demo", "--once")
    assert_documented(re.findall(r"# TYPE defectd_(\w+)", scrape), "docs/reference/metrics.md")


def test_every_flag_is_in_the_help():
    flags = [f"--{name}"
             for name in in_source(r'\{"([\w.-]+)", \w+_argument', beside='{"check-config"')]
    usage = run(BUILD / "defectd", "--help")
    assert len(flags) > 3 and all(flag in usage for flag in flags)


def test_every_event_and_field_is_documented():
    ids = in_source(r'"([0-9a-f]{32})"', beside="MESSAGE_ID")
    events = names_in("event_names")
    fields = in_source(r'add_(?:text|number)\(&?fields, "(\w+)"')
    assert len(ids) == len(events)
    assert_documented(ids, "systemd/defectd.catalog")
    assert_documented(ids + events + [f"DEFECTD_{field}" for field in fields],
                      "docs/reference/journal.md")


def test_every_rule_is_documented():
    rules = names_in("rules", name=r'\[RULE_\w+\] = \{"(\w+)"')
    assert first_column("docs/reference/alerts.md", "Rule") == rules
    assert_documented(rules, "systemd/defectd.catalog")


def test_every_status_activity_and_state_is_documented():
    worst_first = names_in("status_names")[::-1]
    assert first_column("docs/reference/alerts.md", "Status") == worst_first
    assert first_column("docs/reference/alerts.md", "Action") == names_in("action_names")[:0:-1]
    assert first_column("docs/reference/alerts.md", "Activity") == names_in("activity_names")[1:]
    assert first_column("docs/reference/alerts.md", "State") == names_in("state_names")[1:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"({page.relative_to(SOURCE)})" in read("README.md")
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
                              for heading in headings]


def test_the_manual_pages_name_guides_that_exist():
    names = [name for page in SOURCE.glob("man/*.in")
             for name in re.findall(r"(?:reference/)?[\w-]+\.md\b", page.read_text())]
    assert names and [name for name in names if not (SOURCE / "docs" / name).exists()] == []


def manual(page):
    """Its text, with each paragraph on one line."""
    return re.sub(".\b", "", run("mandoc", "-Tascii", "-Owidth=1000", BUILD / "man" / page))


@pytest.mark.parametrize("page", ["defectctl.1", "defectd.8", "defectd.conf.5"])
def test_manual_is_clean(page):
    # Lesser messages depend on the date, and on which other pages are installed.
    found = subprocess.run(["mandoc", "-Tlint", "-Wstyle", BUILD / "man" / page],
                           capture_output=True, text=True).stdout.splitlines()
    assert [line for line in found
            if not re.search("referenced manual not found|date in the future", line)] == []
    assert not re.search(r"@\w+@", manual(page))


@pytest.mark.parametrize("program, page", [("defectd", "defectd.8"), ("defectctl", "defectctl.1")])
def test_every_option_is_in_the_manual(program, page):
    options = set(re.findall(r"--[a-z][a-z.-]+[a-z]", run(BUILD / program, "--help")))
    described = re.search(r"^OPTIONS\n(.*?)^\S", manual(page), re.M | re.S)[1]
    assert len(options) > 8 and options <= set(re.findall(r"--[a-z][a-z.-]+[a-z]", described))


def test_every_command_is_in_the_manual():
    commands = re.findall(r'\{"([a-z-]+)", command_', (SOURCE / "defectctl/main.c").read_text())
    assert len(commands) >= 10
    for command in commands:
        assert f"\n  {command} " in run(BUILD / "defectctl", "--help")
        assert re.search(rf"^ +{command}\b", manual("defectctl.1"), re.M)


def test_every_setting_is_in_the_manual_with_its_default():
    """The commented lines of the shipped file give the defaults; those of [http] are examples."""
    text = manual("defectd.conf.5")
    shipped = (SOURCE / "conf/defectd.conf").read_text().partition("[http]")[0]
    defaults = dict(re.findall(r"^#(\w+) = ?(.*)$", shipped, re.M))
    keys = re.findall(r'\{"\w+", "(\w+)", AT',
                      (SOURCE / "daemon/config/settings.c").read_text())
    assert len(keys) > 20
    for key in keys:
        entry = re.search(rf"^     {key} = .*\n.*Default: (.*)$", text, re.M)
        assert entry, f"{key} is not described"
        assert entry[1].startswith(defaults.get(key, "")), key
