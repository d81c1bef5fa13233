"""A local OIDC provider. Its last release for Python 3.11 uses names that Authlib has since moved."""

from authlib.integrations.flask_oauth2.requests import FlaskOAuth2Request
from oidc_provider_mock import _app, run_server_in_thread


def provider(monkeypatch):
    for name in ("redirect_uri", "scope", "data"):
        if not hasattr(FlaskOAuth2Request, name):
            moved = property(lambda request, name=name: getattr(request.payload, name))
            monkeypatch.setattr(FlaskOAuth2Request, name, moved, raising=False)
    code = _app.OpenIDCode
    if "get_jwt_config" in vars(code):
        monkeypatch.setattr(code, "get_client_claims", lambda self, _: {"iss": self.get_jwt_config(None)["iss"]})
        monkeypatch.setattr(code, "resolve_client_private_key", lambda self, _: self.get_jwt_config(None)["key"])
        monkeypatch.setattr(code, "get_client_algorithm", lambda self, _: self.get_jwt_config(None)["alg"])
    return run_server_in_thread()
