"""TLS, client certificates and passwords."""
import base64
import datetime
import ipaddress
import select
import socket
import ssl
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID as Purpose

from harness import BUILD, PATIENCE, wait_for
from harness.web import Crowd, address, get_request, request

DISK = "disk sda"


class Vault:
    """Makes NAME.crt and NAME.key, which only their owner may read."""

    def __init__(self, path):
        self.path = path
        self.keys = {}

    def issue(self, name, issuer=None, purpose=None, days=(-1, 1)):
        """A certificate without a purpose is that of an authority."""
        key = self.keys[name] = ec.generate_private_key(ec.SECP256R1())
        start, end = (datetime.datetime.utcnow() + datetime.timedelta(day) for day in days)
        builder = x509.CertificateBuilder(
            x509.Name.from_rfc4514_string(f"CN={issuer or name}"),
            x509.Name.from_rfc4514_string(f"CN={name}"), key.public_key(),
            x509.random_serial_number(), start, end,
        ).add_extension(x509.BasicConstraints(not purpose, None), True)
        if purpose:
            here = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
            builder = builder.add_extension(x509.ExtendedKeyUsage([purpose]), False)
            builder = builder.add_extension(x509.SubjectAlternativeName([here]), False)
        certificate = builder.sign(self.keys[issuer or name], hashes.SHA256())
        self.write(f"{name}.crt", certificate.public_bytes(serialization.Encoding.PEM))
        self.write_key(f"{name}.key", key, serialization.NoEncryption())

    def write_key(self, name, key, encryption):
        self.write(name, key.private_bytes(serialization.Encoding.PEM,
                                           serialization.PrivateFormat.PKCS8, encryption))

    def write(self, name, content):
        (self.path / name).write_bytes(content)
        (self.path / name).chmod(0o600)

    def config(self, **files):
        return "[http]\n" + "".join(f"{key} = {self.path / name}\n" for key, name in files.items())

    def client(self, name=None, version=None):
        context = ssl.create_default_context(cafile=self.path / "ca.crt")
        if name:
            context.load_cert_chain(self.path / f"{name}.crt", self.path / f"{name}.key")
        if version:
            context.minimum_version = context.maximum_version = version
        return context


def htpasswd(user, password, *flags):
    return subprocess.check_output(["htpasswd", "-nb", *flags, user, password],
                                   stderr=subprocess.DEVNULL).strip() + b"\n"


def basic(user, password):
    return {"Authorization": "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()}


@pytest.fixture(scope="module")
def vault(tmp_path_factory):
    vault = Vault(tmp_path_factory.mktemp("vault"))
    vault.issue("ca")
    vault.issue("other-ca")
    vault.issue("old-ca", days=(-9, -1))
    vault.issue("server", "ca", Purpose.SERVER_AUTH)
    vault.issue("client", "ca", Purpose.CLIENT_AUTH)
    vault.issue("stranger", "other-ca", Purpose.CLIENT_AUTH)
    vault.issue("self-signed", None, Purpose.CLIENT_AUTH)
    vault.issue("expired", "ca", Purpose.CLIENT_AUTH, days=(-9, -1))
    vault.issue("old-server", "ca", Purpose.SERVER_AUTH, days=(-9, -1))
    vault.issue("old-ca-client", "old-ca", Purpose.CLIENT_AUTH)
    vault.issue("early", "ca", Purpose.CLIENT_AUTH, days=(1, 9))
    vault.write_key("locked.key", vault.keys["server"], serialization.BestAvailableEncryption(b"x"))
    vault.write("empty", b"")
    vault.write("passwords", b"# scrapers\r\n\r\n" + htpasswd("prometheus", "pä:ss", "-B")
                + htpasswd("second", "other", "-B", "-C", "6"))
    return vault


SERVER = {"tls_certificate": "server.crt", "tls_key": "server.key"}


def test_tls_serves_and_plain_text_does_not(sandbox, vault):
    daemon = sandbox.start("disk sda\n grow 5000", config=vault.config(**SERVER))
    assert daemon.url.startswith("https://")
    with Crowd(daemon) as crowd:
        crowd.connect("127.0.0.2", b"\x16\x03\x01\x02\x00\x01")  # a handshake that stalls
        for version in ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3:
            response = request(daemon, "/metrics", tls=vault.client(version=version))
            assert b"defectd_build_info" in response.body
        assert request(daemon, "/", tls=vault.client()).body.endswith(b"</html>\n")
        with pytest.raises(OSError):
            request(daemon, "/metrics")
        assert daemon.stop() == 0


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_old_tls_is_refused(sandbox, vault):
    daemon = sandbox.start(DISK, config=vault.config(**SERVER))
    context = vault.client(version=ssl.TLSVersion.TLSv1_1)
    context.set_ciphers("ALL:@SECLEVEL=0")
    with pytest.raises((ssl.SSLEOFError, ssl.SSLZeroReturnError, ConnectionError)):
        request(daemon, "/metrics", tls=context)


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_only_a_good_client_certificate_is_served(sandbox, vault, version):
    daemon = sandbox.start(DISK, config=vault.config(**SERVER, tls_client_ca="ca.crt"))
    for name in None, "stranger", "self-signed", "expired", "early", "server":
        with pytest.raises(OSError):
            request(daemon, "/-/healthy", tls=vault.client(name, version))
    assert request(daemon, "/metrics", tls=vault.client("client", version)).status == 200


def test_a_connection_does_not_outlast_its_certificate(sandbox, vault):
    daemon = sandbox.start(DISK, config=vault.config(**SERVER, tls_client_ca="ca.crt"))
    vault.issue("brief", "ca", Purpose.CLIENT_AUTH, days=(-1, 4 / 86400))
    plain = socket.create_connection(address(daemon), PATIENCE)
    with vault.client("brief").wrap_socket(plain, server_hostname="127.0.0.1") as client:
        def refused():
            client.sendall(get_request("/-/healthy", method="HEAD"))
            return b" 200 " not in client.recv(4096)
        assert not refused()
        wait_for(refused, "the certificate to expire")


def test_passwords(sandbox, vault):
    daemon = sandbox.start(DISK, config=vault.config(**SERVER, password_file="passwords"))
    wrong = [{}, basic("prometheus", ""), basic("prometheus", "other"), basic("", ""),
             basic("nobody", "pä:ss"), basic("nobody", "other"), basic("prometheus", "x" * 4000),
             {"Authorization": "Basic !"}, {"Authorization": "Bearer x"}]
    for path in "/metrics", "/-/healthy", "/", "/style.css", "/api/v1/disks":
        for headers in wrong:
            response = request(daemon, path, headers=headers, tls=vault.client())
            assert response.status == 401 and b"sda" not in response.body
            assert response.getheader("WWW-Authenticate").startswith("Basic realm=")
        for headers in basic("prometheus", "pä:ss"), basic("second", "other"):
            assert request(daemon, path, headers=headers, tls=vault.client()).status == 200


def test_guessers_delay_neither_a_known_scraper_nor_a_new_user(sandbox, vault):
    vault.write("costly", b"".join(htpasswd(name, name, "-B", "-C", "11") for name in "ab"))
    daemon = sandbox.start(DISK, config=vault.config(password_file="costly"))
    assert request(daemon, "/metrics", headers=basic("a", "a")).status == 200
    with Crowd(daemon) as crowd:
        guess = get_request("/metrics", basic("nobody", "guess"))
        guessers = [crowd.connect("127.0.0.2", guess) for _ in range(32)]
        for _ in range(32):  # each would have to wait for a guess if it needed bcrypt
            assert request(daemon, "/metrics", headers=basic("a", "a")).status == 200
        assert request(daemon, "/metrics", headers=basic("b", "b")).status == 200
        # This shows that a name that does not exist costs a hash too.
        assert len(select.select(guessers, [], [], 0)[0]) < len(guessers)


def assert_refused(sandbox, config, *words):
    """Both --check-config and a real start must refuse the settings."""
    start = [*sandbox.arguments(DISK, config), "--listen", "127.0.0.1:0"]
    for command in start, [BUILD / "defectd", "--config", sandbox.config, "--check-config"]:
        result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        assert result.returncode == 1
        assert all(word in result.stderr for word in words), result.stderr
        assert "serving" not in result.stderr and "secret" not in result.stderr


@pytest.mark.parametrize("files, cause", [
    ({"tls_certificate": "server.crt"}, "server.crt) needs tls_key"),
    ({"tls_key": "server.key"}, "server.key) needs tls_certificate"),
    ({"tls_client_ca": "ca.crt"}, "ca.crt) needs tls_certificate and tls_key"),
    ({**SERVER, "tls_certificate": "absent"}, "absent: No such file"),
    ({**SERVER, "tls_certificate": "empty"}, "empty does not hold certificates"),
    ({**SERVER, "tls_certificate": "server.key"}, "server.key does not hold certificates"),
    ({**SERVER, "tls_key": "absent"}, "absent: No such file"),
    ({**SERVER, "tls_key": "empty"}, "empty does not hold a private key"),
    ({**SERVER, "tls_key": "server.crt"}, "server.crt does not hold a private key"),
    ({**SERVER, "tls_key": "client.key"}, "client.key is not the key of"),
    ({**SERVER, "tls_key": "locked.key"}, "locked.key has a passphrase"),
    ({**SERVER, "tls_client_ca": "absent"}, "absent: No such file"),
    ({**SERVER, "tls_client_ca": "empty"}, "empty does not hold certificates"),
    ({"password_file": "absent"}, "absent: No such file"),
    ({"password_file": "empty"}, "empty: there is no user"),
])
def test_a_broken_setting_stops_the_start(sandbox, vault, files, cause):
    assert_refused(sandbox, vault.config(**files), cause)


@pytest.mark.parametrize("files, expired", [
    ({"tls_certificate": "old-server.crt", "tls_key": "old-server.key"}, "old-server.crt"),
    ({**SERVER, "tls_client_ca": "old-ca.crt"}, "old-ca.crt"),
])
def test_an_expired_certificate_is_logged_and_monitoring_goes_on(sandbox, vault, files, expired):
    config = vault.config(**files) + "[alerts]\ncommand = /usr/bin/printenv DEFECTD_RULE"
    daemon = sandbox.start("disk sda\n grow 40", config=config)
    assert f"{expired} expired at" in daemon.log and "Monitoring goes on" in daemon.log
    daemon.wait_for_log("40 grown defects")
    daemon.wait_for_log("total\n")
    # The daemon runs, but serves neither plain HTTP nor the clients of an expired authority.
    for context in None, vault.client(), vault.client("old-ca-client"):
        with pytest.raises(OSError):
            request(daemon, "/metrics", tls=context)
    assert daemon.stop() == 0


@pytest.mark.parametrize("make_line, cause", [
    (lambda: b"user:secret", "not bcrypt"),
    (lambda: b"user:", "not bcrypt"),
    (lambda: htpasswd("user", "secret", "-m"), "not bcrypt"),
    (lambda: htpasswd("user", "secret", "-s"), "not bcrypt"),
    (lambda: htpasswd("user", "secret", "-d"), "not bcrypt"),
    (lambda: htpasswd("user", "secret", "-B", "-C", "4"), "cost must be"),
    (lambda: htpasswd("user", "secret", "-B").replace(b"$05$", b"$31$"), "cost must be"),
    (lambda: htpasswd("user", "secret", "-B")[:-3], "cut short"),
    (lambda: htpasswd("first", "secret", "-B"), "has a line already"),
    (lambda: b"secret", "expected USER:HASH"),
])
def test_a_bad_password_line_stops_the_start(sandbox, vault, make_line, cause):
    vault.write("bad", htpasswd("first", "good", "-B") + make_line())
    assert_refused(sandbox, vault.config(password_file="bad"), "bad:2: ", cause)
