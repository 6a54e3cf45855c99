"""JupyterHub behind the gateway. It takes the user from Remote-User when it has no cookie of its own."""

import os
from pathlib import Path
from typing import Any

from jupyterhub.auth import Authenticator
from jupyterhub.handlers import BaseHandler


class Login(BaseHandler):  # type: ignore[misc]
    async def get(self) -> None:
        user = await self.login_user({"name": self.request.headers["Remote-User"].split("@")[0]})
        self.redirect(self.get_next_url(user))


class RemoteUser(Authenticator):  # type: ignore[misc]
    def get_handlers(self, app: object) -> list[tuple[str, type]]:
        return [("/remote-login", Login)]

    def login_url(self, base_url: str) -> str:
        return base_url + "remote-login"

    async def authenticate(self, handler: object, data: dict[str, str]) -> str:
        return data["name"]


def make_home(spawner: Any) -> None:
    home = Path(spawner.home_dir)
    home.mkdir(exist_ok=True)
    (home / "owner.txt").write_text(f"The files of {spawner.user.name}")


def configure(c: Any) -> None:
    public, hub, proxy = os.environ["PORTS"].split()
    c.JupyterHub.bind_url = f"http://127.0.0.1:{public}"
    c.JupyterHub.hub_bind_url = f"http://127.0.0.1:{hub}"
    c.ConfigurableHTTPProxy.api_url = f"http://127.0.0.1:{proxy}"
    c.JupyterHub.authenticator_class = RemoteUser
    c.Authenticator.allow_all = True
    c.Authenticator.auto_login = True
    c.JupyterHub.spawner_class = "simple"
    c.SimpleLocalProcessSpawner.home_dir_template = os.getcwd() + "/{username}"
    c.Spawner.notebook_dir = os.getcwd() + "/{username}"
    c.Spawner.args = ["--allow-root"]
    c.Spawner.pre_spawn_hook = make_home
    c.Spawner.default_url = "/files/owner.txt"
    c.Spawner.http_timeout = 150
    c.Spawner.environment = {"JUPYTERHUB_SINGLEUSER_APP": "jupyter-server"}


configure(get_config())  # type: ignore[name-defined]  # noqa: F821
