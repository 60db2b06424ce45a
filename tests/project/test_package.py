"""The ways to get defectd onto a machine: tarball, clone, .deb and RPM."""
import os
import re
import subprocess
from pathlib import Path

import pytest

from harness import BUILD, SOURCE, Daemon, wait_for
from harness.release import (debian_package, make_tarball, run, scratch_directory, tarball,
                             unpack_tarball)


def files_below(root):
    return {"/" + str(path.relative_to(root)) for path in root.rglob("*") if not path.is_dir()}


def check_demo(sandbox, defectd, defectctl):
    daemon = Daemon(["env", "--chdir=/", defectd, "--demo", "--listen", "127.0.0.1:0",
                     "--state-dir", sandbox.state, "--runtime-dir", sandbox.runtime],
                    sandbox.path / "log", sandbox.runtime)
    sandbox.daemons.append(daemon)
    daemon.wait_until_serving()
    wait_for(lambda: daemon.metrics().alerts("SIM2BADHEAD"), "the demo's alerts")
    assert "on head 2" in run(defectctl, "--runtime-dir", sandbox.runtime, "show", "sdc", cwd="/")
    assert daemon.stop() == 0


def test_distcheck():
    output, _ = make_tarball("-j2", "distcheck", "DISTCHECK_CONFIGURE_FLAGS=CFLAGS=-O0")
    assert "archives ready for distribution" in output


def test_configure_names_a_missing_package(tmp_path):
    """pkg-config is shown every module but two."""
    modules = tmp_path / "modules"
    modules.mkdir()
    for directory in run("pkg-config", "--variable", "pc_path", "pkg-config").strip().split(":"):
        for module in Path(directory).glob("*.pc"):
            if module.stem not in ("json-c", "libcap") and not (modules / module.name).exists():
                (modules / module.name).symlink_to(module)
    result = subprocess.run([unpack_tarball() / "configure"], cwd=tmp_path, text=True,
                            capture_output=True,
                            env={"PATH": os.environ["PATH"], "PKG_CONFIG_LIBDIR": str(modules)})
    assert result.returncode != 0
    assert re.search(r"missing or too old: json-c >= \S+, libcap >= \S+\n", result.stderr)
    assert "apt-get install libjson-c-dev libcap-dev\n" in result.stderr
    assert "dnf install json-c-devel libcap-devel\n" in result.stderr and "CRB" in result.stderr


def test_configure_refuses_a_c_library_without_closefrom(tmp_path):
    result = subprocess.run([unpack_tarball() / "configure", "ac_cv_func_closefrom=no"],
                            cwd=tmp_path, text=True, capture_output=True)
    assert result.returncode != 0 and "needs glibc 2.34" in result.stderr


@pytest.fixture(scope="module")
def clone():
    """A clone of what is committed, built with directories of its own."""
    source = scratch_directory() / "defectd"
    run("git", "clone", "--quiet", SOURCE.as_uri(), source, GIT_CONFIG_COUNT="1",
        GIT_CONFIG_KEY_0="safe.directory", GIT_CONFIG_VALUE_0="*")
    run("autoreconf", "-i", cwd=source)
    run("./configure", "CFLAGS=-O0", "--disable-dependency-tracking", "--prefix=/opt/p",
        "--sbindir=/opt/daemons", "--sysconfdir=/opt/settings", "--localstatedir=/opt/var",
        "--mandir=/opt/manuals", "--with-systemdsystemunitdir=/opt/units", cwd=source,
        CMOCKA_CFLAGS=" ", CMOCKA_LIBS="-lonly-the-tests-may-need-this")
    run("make", "-j2", cwd=source)
    return source


@pytest.fixture
def staged(clone):
    root = scratch_directory()
    run("make", "install", f"DESTDIR={root}", cwd=clone)
    return root


def test_a_clone_installs_and_runs_the_demo(staged, sandbox):
    check_demo(sandbox, staged / "opt/daemons/defectd", staged / "opt/p/bin/defectctl")


def test_install_honours_directory_flags(staged):
    files = files_below(staged)
    assert {"/opt/daemons/defectd", "/opt/p/bin/defectctl", "/opt/units/defectd.service",
            "/opt/settings/defectd/defectd.conf", "/opt/manuals/man8/defectd.8",
            "/opt/manuals/man5/defectd.conf.5", "/opt/manuals/man1/defectctl.1",
            "/opt/p/share/bash-completion/completions/defectctl",
            "/opt/p/share/defectd/prometheus/alertmanager.yml",
            "/opt/p/share/defectd/prometheus/defectd.tmpl",
            "/opt/p/share/defectd/examples/webhook-alert",
            "/opt/p/share/defectd/examples/mail-alert"} <= files
    assert all(name.startswith("/opt/") for name in files)
    for unit in "units/defectd.service", "p/share/defectd/examples/defectd-textfile.service":
        assert "\nExecStart=/opt/daemons/defectd" in (staged / "opt" / unit).read_text()
    usage = run(staged / "opt/daemons/defectd", "--help")
    assert "/opt/settings/defectd/defectd.conf" in usage and "/opt/var/lib/defectd" in usage


def test_edited_settings_survive_install_and_uninstall(clone, staged):
    settings = staged / "opt/settings/defectd/defectd.conf"
    settings.write_text("[daemon]\ninterval = 1h\n")
    run("make", "install", f"DESTDIR={staged}", cwd=clone)
    run("make", "uninstall", f"DESTDIR={staged}", cwd=clone)
    assert files_below(staged) == {"/opt/settings/defectd/defectd.conf"}
    assert settings.read_text() == "[daemon]\ninterval = 1h\n"


def test_the_tarball_builds_a_package_that_runs_the_demo(sandbox):
    root = scratch_directory()
    run("dpkg-deb", "--extract", debian_package(), root)
    check_demo(sandbox, root / "usr/sbin/defectd", root / "usr/bin/defectctl")


def test_lintian_finds_no_error():
    assert not re.search(r"^E: ", run("lintian", "--fail-on", "error", debian_package()), re.M)


def test_the_package_has_the_version_of_the_program():
    version = run("dpkg-deb", "--field", debian_package(), "Version")
    assert run(BUILD / "defectd", "--version") == f"defectd {version}"


@pytest.fixture(scope="module")
def rpm():
    """Built by Enterprise Linux 9's version of gcc. Debian's packages are unknown to rpm, so
    BuildRequires go unchecked; the unit tests have run in distcheck."""
    top = scratch_directory()
    run("rpmbuild", "-tb", "--nodeps", "--nocheck", "--load", SOURCE / "tests/project/rpm.macros",
        "--define", f"_topdir {top}", "--define", f"_dbpath {top}/database", tarball(),
        CC="gcc-11", CFLAGS="-O0 -Werror", enable_dependency_tracking="no")
    (package,) = top.glob("RPMS/*/*.rpm")
    return package


def query(rpm, *flags):
    return run("rpm", "--dbpath", rpm.parent / "database", "--query", "--package", *flags, rpm)


def test_the_rpm_runs_the_demo(rpm, sandbox):
    root = scratch_directory()
    run("bash", "-o", "pipefail", "-c", f"rpm2archive --nocompression - <{rpm} | tar -x", cwd=root)
    check_demo(sandbox, root / "usr/sbin/defectd", root / "usr/bin/defectctl")
    usage = run(root / "usr/sbin/defectd", "--help")
    assert " /etc/defectd/defectd.conf" in usage and " /var/lib/defectd" in usage
    assert run(BUILD / "defectd", "--version") == query(rpm, "--qf", "%{NAME} %{VERSION}\\n")


def test_the_rpm_marks_its_files_and_owns_its_directories_but_no_history(rpm):
    """rpmbuild itself fails over a file that is installed and not packaged."""
    listing = query(rpm, "--qf", "[%{FILENAMES}:%{FILEFLAGS:fflags}\\n]")
    flags = dict(line.split(":") for line in listing.splitlines())
    assert {"/etc/defectd/defectd.conf": "cn", "/etc/defectd/defectd.conf.d": "",
            "/usr/lib/systemd/system/defectd.service": "",
            "/usr/lib/systemd/system/defectd.socket": "",
            "/usr/lib/systemd/catalog/defectd.catalog": "",
            "/usr/share/defectd/megaraid.conf": "", "/usr/share/defectd/smart_array.conf": "",
            "/usr/share/doc/defectd/install.md": "d",
            "/usr/share/licenses/defectd/LICENSE": "l",
            "/usr/share/man/man8/defectd.8": "d"}.items() <= flags.items()
    parents = {os.path.dirname(name) for name in flags}
    assert [name for name in parents - flags.keys() if "defectd" in name] == []
    assert [name for name in flags if not name.startswith(("/etc/", "/usr/"))] == []


def test_the_rpm_has_the_systemd_scriptlets_and_no_other(rpm):
    assert [line for line in query(rpm, "--scripts").splitlines() if line] == [
        "postinstall scriptlet (using /bin/sh):", ": preset defectd.service defectd.socket",
        "preuninstall scriptlet (using /bin/sh):", ": disable defectd.service defectd.socket",
        "postuninstall scriptlet (using /bin/sh):", ": restart defectd.service"]


def test_the_rpm_requires_what_it_runs_and_links(rpm):
    required = query(rpm, "--requires")
    names = {re.match(r"[^(\s]+", line)[0] for line in required.splitlines()}
    libraries = set(re.findall(r"NEEDED +(\S+)", run("objdump", "-p", BUILD / "defectd")))
    assert len(libraries) > 5
    assert names - libraries - {"config", "rpmlib", "rtld"} == {"/bin/sh", "coreutils", "sed"}
    assert libraries <= names
    unit = (BUILD / "systemd/defectd.service").read_text()
    assert {Path(program).name for program in re.findall(r"(?m)^Exec\w+=(\S+)", unit)} == {
        "defectd", "sh"}


def minimums():
    return dict(re.findall(r"([\w-]+) >= ([\d.]+)", (SOURCE / "configure.ac").read_text()))


@pytest.mark.parametrize("module, mark", [("glibc", "GLIBC"), ("libsystemd", "LIBSYSTEMD"),
                                          ("json-c", "JSONC"), ("libxcrypt", "XCRYPT"),
                                          ("gnutls", "GNUTLS")])
def test_no_symbol_is_newer_than_configure_asks_for(rpm, module, mark):
    """For the libraries that give their symbols versions."""
    def numbers(version):
        return [int(number) for number in re.split("[._]", version)]
    used = re.findall(rf"\({mark}_(\d[\d._]*)\)", query(rpm, "--requires"))
    assert max(map(numbers, used)) <= numbers({"glibc": "2.34", **minimums()}[module])


def test_the_spec_has_the_minimums_of_configure():
    spec = run("rpmspec", "--query", "--buildrequires", SOURCE / "contrib/rpm/defectd.spec")
    found = re.findall(r"([\w-]+)\)? >= (\S+)", spec.replace("sg3_utils-devel", "libsgutils2"))
    assert len(found) > 5 and dict(found) == minimums()
