import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support.console import Person
from tests.support.databases import fresh_database
from tests.support.server import Server

ROOT = Path(__file__).parents[2]


@pytest.mark.thorough
def test_the_wheel_alone_migrates_allocates_and_serves_its_pages(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for name in ("api/swagger/swagger-ui.css", "console/static/design.js"):
        assert (site / "dosepath" / name).read_text()
        (site / "dosepath" / name).write_text("from the wheel")
    with fresh_database("sqlite") as url, Server(url) as server:
        trial = server.launch(environment={"PYTHONPATH": str(site)}).wait_until_up().api.trial()
        assert trial.treat("0") == [10] and "Dose review" in trial.get("/report")
        page = Person(server.http, server.api.key).open(f"/trials/{trial.id}")
        assert "Next: 20 mg" in page.text and page.follow("Design").follow("3+3").tree.xpath("//script")
        assert server.http.get("/console/static/design.js").text == "from the wheel"
        assert server.http.get("/console/static/base.css").is_success
        protocol = server.api.request("POST", "/v1/protocol-texts", json={"design": trial.get()["design"]})
        assert "Sequential isotonic" in protocol.text
        assert server.http.get("/docs/swagger-ui.css").text == "from the wheel"
        assert "SwaggerUIBundle" in server.http.get("/docs/swagger-ui-bundle.js").text
