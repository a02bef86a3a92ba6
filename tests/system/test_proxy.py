"""Under a path prefix, and behind the manual's own nginx block."""

import re
import shutil
import ssl
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urljoin

import httpx
import pytest
from pydantic import ValidationError

from dosepath.api.examples import SIMULATIONS
from dosepath.api.prefix import PATH_FIELDS
from dosepath.designs import EXAMPLES
from dosepath.settings import Settings
from tests.support.api import ADMIN_KEY, Api, eventually, in_process, problem_name
from tests.support.console import Person
from tests.support.databases import fresh_database
from tests.support.needs import lacking
from tests.support.server import Server, free_port

MANUAL = (Path(__file__).parents[2] / "docs/operations.md").read_text()
TRIAL = {"name": '"report_path":"/é', "design": EXAMPLES["mnd"]}


@contextmanager
def nginx(folder, upstream):
    """The manual's block, with only its ports and files changed. Its client checks the certificate."""
    program = shutil.which("nginx") or shutil.which("/usr/sbin/nginx") or lacking("nginx")
    certify = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout dosepath.key -out dosepath.pem"
    )
    openssl = shutil.which("openssl") or lacking("openssl")
    subprocess.run([openssl, *certify.split()], cwd=folder, check=True, capture_output=True)
    block, port = re.search(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)[1], free_port()
    for shown, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "http://127.0.0.1:8000": upstream,
        "/etc/ssl": folder,
        "/var/log/nginx": folder,
    }.items():
        assert shown in block
        block = block.replace(shown, str(ours))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    spools = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ {spools} {block} }}"
    )
    process = subprocess.Popen([program, "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"])
    trust = ssl.create_default_context(cafile=folder / "dosepath.pem")
    try:
        with httpx.Client(
            base_url=f"https://127.0.0.1:{port}", verify=trust, trust_env=False, timeout=60
        ) as http:

            def listens():
                assert process.poll() is None
                with suppress(httpx.TransportError):
                    return http.get("/")

            eventually(listens)
            yield http
    finally:
        process.kill()
        process.wait()


@pytest.mark.thorough
def test_every_address_works_through_the_manuals_nginx(tmp_path):
    prefix = re.search(r"DOSEPATH_PATH_PREFIX=(\S+)", MANUAL)[1]
    settings = {
        "path_prefix": prefix,
        "simulation_workers": 0,
        "secret_key": "s" * 32,
        "redcap_hosts": (redcap := f"127.0.0.1:{free_port()}"),
    }
    with (
        fresh_database("sqlite") as url,
        Server(url, **settings) as server,
        nginx(tmp_path, server.start().url) as http,
    ):
        home = http.get(prefix, follow_redirects=True)
        assert (home.url.scheme, home.url.path) == ("https", "/dosepath/console/sign-in")
        assert "; Secure" in home.headers["set-cookie"]
        assert Person(http, ADMIN_KEY, prefix).open().follow("Keys").path == "/keys"

        swagger = http.get(f"{prefix}/docs")
        linked = re.findall(r"""(?:href=|src=|url: )["']([^"']+)""", swagger.text)
        fetched = {each: http.get(urljoin(str(swagger.url), each)).raise_for_status() for each in linked}
        assert len(fetched) == 4
        assert fetched["openapi.json"].json()["servers"] == [{"url": "/dosepath"}]

        api, site = Api(http, ADMIN_KEY, prefix), Api(http, ADMIN_KEY)
        for path, body in (("/v1/simulations", SIMULATIONS["escalation"]), ("/v1/trials", TRIAL)):
            made, again = (
                api.request("POST", path, json=body, headers={"Idempotency-Key": path}) for _ in "12"
            )
            assert made.headers["location"] == again.headers["location"]
            found = site.get(made.headers["location"])
            assert made.json() == again.json() == found
            assert api.get(path)["items"][0]["report_path"] == found["report_path"]
            form = http.get(found["report_path"]).raise_for_status()
            assert '<form method="post">' in form.text  # with no action, it is sent to its own address
        assert found["name"] == TRIAL["name"]
        assert "Next: " in http.post(found["report_path"], data={"key": ADMIN_KEY}).text

        trial = f"/v1/trials/{found['id']}"
        fields = {"eligibility_field": "a", "allocation_field": "b", "outcome_field": "c"}
        connection = {"url": f"https://{redcap}/api/", "token": "A" * 32, "enrolment_form": "f", **fields}
        trigger = api.request("PUT", f"{trial}/redcap", json=connection).json()["trigger_path"]
        assert http.post(trigger, data={"record": "1"}).json() == {"queued": True}

        large = api.request("POST", "/v1/trials", content=b" " * 2**21 + b"{}")  # past nginx's own limit
        assert problem_name(large.json()) == "invalid-input"
        server.kill()
        assert http.post(trigger).status_code == 502
    assert trigger.rpartition("/")[2] not in (tmp_path / "error.log").read_text()


@pytest.mark.parametrize(("prefix", "sent"), [("a/b/", "/a/b"), ("/v1", "")])
def test_a_proxy_may_leave_the_prefix_on_unless_it_starts_one_of_our_paths(prefix, sent):
    expected = f"/{prefix.strip('/')}"
    with fresh_database("sqlite") as url, in_process(url, path_prefix=prefix) as api:
        made = api.request("POST", f"{sent}/v1/trials", json=TRIAL)
        assert made.headers["location"] == f"{expected}/v1/trials/{made.json()['id']}"
        assert made.json()["report_path"] == f"{expected}/reports/trials/{made.json()['id']}"
        assert api.http.get(sent or "/", follow_redirects=False).headers["location"] == f"{expected}/console"
        api.get("/readyz")


def test_every_field_that_holds_a_path_gets_the_prefix(calculator):
    schemas = calculator.get("/openapi.json")["components"]["schemas"].values()
    names = {name for schema in schemas for name in schema.get("properties", ())}
    assert {name for name in names if name.endswith("_path")} == set(PATH_FIELDS)


@pytest.mark.parametrize(
    "prefix", ["https://example.org/x", "/a b", "/a//b", "/../x", "/x?y", "/a\r\nb", "/é"]
)
def test_a_prefix_is_a_plain_path(prefix):
    with pytest.raises(ValidationError, match="such as /dosepath"):
        Settings(path_prefix=prefix)
