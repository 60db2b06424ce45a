"""Whatever exists is documented in its one home, and the documents point at things that exist."""
import re
import subprocess

import pytest

from harness import BUILD, SOURCE

PAGES = [SOURCE / "README.md", *sorted(SOURCE.glob("docs/**/*.md"))]
CODE = [path.read_text() for folder in ("daemon", "defectctl")
        for path in sorted(SOURCE.glob(f"{folder}/**/*.[ch]"))]


def read(name):
    # Manual pages write a flag as "Fl -name", and a hyphen as "\-".
    return (SOURCE / name).read_text().replace("Fl -", "--").replace("\\-", "-")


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
                      "docs/reference/metrics.md")


def test_every_setting_is_documented():
    settings = re.findall(r"(?m)^#?(\w+) =", output("defectd", "--demo", "--check-config"))
    assert_documented(settings, "man/defectd.conf.5.in")


def test_every_flag_is_documented():
    flags = [f"--{name}"
             for name in in_source(r'\{"([\w.-]+)", \w+_argument', beside='{"check-config"')]
    assert_documented(flags, "man/defectd.8.in")
    assert all(flag in output("defectd", "--help") for flag in flags)


def test_every_command_of_defectctl_is_documented():
    usage = output("defectctl", "--help")
    words = re.findall(r"(?m)^  ([a-z][\w-]*)", usage) + re.findall(r"--[a-z][\w-]+", usage)
    assert "forget" in words
    assert_documented([word for word in words if word not in ("--help", "--version")],
                      "man/defectctl.1.in")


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
