"""The tables that describe the stored structs (daemon/model/fields.h) leave no member out."""
import re
from collections import defaultdict

from harness import SOURCE

ROW = re.compile(r"\b(?:BOOL|NUMBER|SIGNED|KNOWN|TIME|NAME|TEXT|STRING|PRESENCE|OBJECT|ARRAY|"
                 r"ALLOCATED|COUNTED_BY|BY_HAND|NOT_STORED)\((\w+),\s+([\w.]+)"
                 r"|\bLIST\((\w+),\s+([\w.]+),\s+([\w.]+)")


def code_of(pattern):
    return {path: re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.S)
            for path in (SOURCE / "daemon").rglob(pattern)}


def declared_structs():
    """Maps the name of each struct to the types of its members, by name."""
    structs = {}
    for code in code_of("*.h").values():
        for body, name in re.findall(r"^typedef struct \{\n(.*?)^\} (\w+);", code, re.S | re.M):
            flat = re.sub(r"\{.*?\}|\[.*?\]|[*]", " ", body, flags=re.S)
            declarations = [declaration.split() for declaration in flat.split(";")[:-1]]
            structs[name] = {words[-1]: words[-2] for words in declarations}
    return structs


def tables():
    return {path: code for path, code in code_of("*.c").items() if "const Field " in code}


def members_without_a_row(structs, struct, named):
    """A row may name a member of a member, such as weak.count. Its siblings then need rows too."""
    for member, its_type in structs[struct].items():
        inner = {name.partition(".")[2] for name in named if name.startswith(f"{member}.")}
        if inner:
            yield from (f"{member}.{name}"
                        for name in members_without_a_row(structs, its_type, inner))
        elif member not in named:
            yield member


def test_every_member_of_a_stored_struct_has_a_row():
    named = defaultdict(set)
    for code in tables().values():
        for groups in ROW.findall(code):
            struct, *members = filter(None, groups)
            named[struct].update(members)
    assert {"DiskRecord", "Delivery", "DriveReport", "Dialect", "AtaDialect"} <= set(named)

    structs = declared_structs()
    forgotten = [f"{struct}.{member}" for struct in named
                 for member in members_without_a_row(structs, struct, named[struct])]
    assert not forgotten, "give each a row, which may be NOT_STORED"


def test_no_dialect_holds_a_time():
    """A clock step does not reach into Drive.dialect, so a time belongs in Drive itself."""
    for path, code in tables().items():
        assert not re.search(r"\bTIME\(\w*Dialect,", code), path
