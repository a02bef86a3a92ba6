"""A trial driven over HTTP."""

from tests.support.api import problem_name

COLUMNS = ("subject_id", "dose", "outcome", "evaluable")
OCCASIONAL_COLUMNS = ("follow_up_days", "efficacy", "purpose")


def csv_of(rows):
    columns = [*COLUMNS, *(name for name in OCCASIONAL_COLUMNS if any(name in row for row in rows))]
    cells = [["" if row.get(name) is None else str(row[name]) for name in columns] for row in rows]
    return "\n".join(",".join(line) for line in [columns, *cells])


def options_of(body):
    return {name: value for name, value in body.items() if name != "rows"}


class HttpDriver:
    def __init__(self, api, design, seed="fixed"):
        self.trial = api.trial(**design, seed=seed)
        self.design, self._clients = self.trial.get()["design"], {}

    def send(self, path, body, by):
        if by not in self._clients:
            self._clients[by] = self.trial.as_role(by)
        request = self._clients[by].request
        if path == "/pathways":
            response = request("GET", path, params=body)
        elif path == "/imports":
            response = request("POST", path, params=options_of(body), content=csv_of(body["rows"]))
        else:
            response = request("POST", path, json=body)
        assert response.status_code in (200, 201, 403, 409, 422), response.text
        if response.status_code >= 400:
            return response.status_code, {"problem": problem_name(response.json())}
        return response.status_code, response.json()

    def recommendation(self):
        return self.trial.get("/recommendation")

    def assert_verifies(self):
        self.trial.assert_verifies()
