"""The linters. The compiler's part is the build itself, with -Werror."""
import re
import subprocess

import pytest

from harness import BUILD, SOURCE

SKIPPED = re.compile(r"build(-.*)?|autom4te.cache|node_modules|\.git|.*cache.*")
FILES = sorted(path.relative_to(SOURCE) for top in SOURCE.iterdir()
               if not SKIPPED.fullmatch(top.name)
               for path in ([top] if top.is_file() else top.rglob("*")) if path.is_file())


def ending(*suffixes):
    return [path for path in FILES if path.suffix in suffixes]


def lint(command, files, *after):
    assert files
    result = subprocess.run([*command, *files, *after], cwd=SOURCE, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_clang_format():
    lint(["clang-format", "--dry-run", "--Werror"], ending(".c", ".h"))


@pytest.fixture(scope="module")
def compiler_flags():
    rule = "flags:\n\t@printf '%s\\n' -std=c11 $(DEFS) $(AM_CPPFLAGS)"
    flags = subprocess.run(["make", "-s", "-f", "Makefile", "-f", "-", "flags"], input=rule,
                           cwd=BUILD, check=True, capture_output=True, text=True).stdout
    return [*flags.splitlines(), "-Idaemon"]


@pytest.mark.parametrize("directory", sorted({str(path.parent) for path in ending(".c")}))
def test_clang_tidy(compiler_flags, directory):
    files = [path for path in ending(".c") if str(path.parent) == directory]
    lint(["clang-tidy", "--quiet"], files, "--", *compiler_flags)


def test_shellcheck():
    scripts = [path for path in FILES if path.name not in ("configure", "configure~") and re.match(
        rb"#! ?/(usr/)?bin/(env )?(ba)?sh|# shellcheck shell=", (SOURCE / path).read_bytes()[:40])]
    lint(["shellcheck"], scripts)


def test_flake8():
    lint(["/usr/bin/python3", "-m", "flake8"], ending(".py"))


@pytest.mark.parametrize("directory", sorted({str(path.parent) for path in ending(".py")
                                              if path.parts[0] != "tests"}))
def test_mypy(directory):
    """The benchmarks borrow from the tests, whose own lack of types is no error."""
    lint(["env", "MYPYPATH=tests", "/usr/bin/python3", "-m", "mypy", "--strict",
          "--follow-imports=silent", "--cache-dir", BUILD / "mypy"],
         [path for path in ending(".py") if str(path.parent) == directory])
