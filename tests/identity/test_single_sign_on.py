import pytest
from joserfc.jwk import OctKey

from tests.identity.provider import SECRET, Provider, new_key
from tests.support.configs import config, user
from tests.support.server import PASSWORD

CENTRE = config(user("ada", email="ada@example.org", roles=["agent", "supervisor"]))


@pytest.fixture
def provider():
    with Provider().running() as running:
        yield running


async def who(centre, **options):
    return (await centre.http.get("/api/v1/me", **options)).json().get("name")


async def test_the_address_finds_the_user_once_and_the_subject_from_then_on(start, provider):
    centre = await start(CENTRE, **provider.settings())
    assert await provider.sign_in(centre) == "/tasks"
    for path in ("/api/v1/me", "/api/v2/me", "/iwd_manager/api/user_settings"):
        assert '"ada"' in (await centre.http.get(path)).text
    await provider.sign_in(centre, email="other@example.org", email_verified=False)
    assert await who(centre) == "ada"
    assert await provider.sign_in(centre, sub="her successor") == "/login?sso=unknown"
    await centre.ok("admin", "DELETE", "/sso-links/ada")
    assert await provider.sign_in(centre, sub="her successor") == "/tasks"
    await centre.ok("admin", "PATCH", "/users/ada", {"enabled": False})
    assert await provider.sign_in(centre, sub="her successor") == "/login?sso=unknown"


async def test_what_is_wrong_is_refused_and_recorded(start, provider):
    centre = await start(CENTRE, **provider.settings())
    cases = [
        ({"state": "another"}, "attempt"),
        ({"nonce": "another"}, "token"),
        ({"nonce": None}, "token"),
        ({"iss": "http://127.0.0.1:1"}, "token"),
        ({"aud": "another"}, "token"),
        ({"aud": ["cordboard", "another"], "azp": "another"}, "token"),
        ({"exp": 1_000_000}, "token"),
        ({"exp": None}, "token"),
        ({"key": new_key("first")}, "token"),
        ({"key": new_key("unknown")}, "token"),
        ({"key": OctKey.import_key(SECRET * 3, {"kid": "first"})}, "token"),
        ({"email_verified": False}, "unverified"),
        ({"email_verified": "false"}, "unverified"),
        ({"email_verified": None}, "unverified"),
        ({"email": "nobody@example.org"}, "unknown"),
    ]
    for spoiled, cause in cases:
        assert await provider.sign_in(centre, **spoiled) == f"/login?sso={cause}", spoiled
        assert await who(centre) is None
    unasked = await centre.http.get("/login/sso/callback?code=c&state=")
    assert unasked.headers["location"] == "/login?sso=attempt"
    failures = await centre.ok("admin", "GET", "/audit?action=sign_in_failed")
    assert len(failures["items"]) == len(cases) + 1


@pytest.mark.parametrize(
    "next", ["https://example.org/", "//example.org", "/\\example.org", "/\t/x"]
)
async def test_it_never_returns_to_another_site(start, provider, next):
    assert await provider.sign_in(await start(CENTRE, **provider.settings()), next=next) == "/"


async def test_rotated_keys_and_the_claims_of_entra_and_okta(start, provider):
    centre = await start(CENTRE, **provider.settings())
    assert await provider.sign_in(centre, email_verified=None, xms_edov=True) == "/tasks"
    await centre.ok("admin", "DELETE", "/sso-links/ada")
    provider.key = new_key("second")
    provider.userinfo = {"sub": "u2", "email": "Ada@example.org", "email_verified": True}
    assert await provider.sign_in(centre, email_verified=None) == "/login?sso=unverified"
    assert await provider.sign_in(centre, email_verified=None, sub="u2") == "/tasks"


async def test_groups_make_a_user_and_keep_their_roles(start, provider):
    groups = '{"care": {"tenant": "Acme"}, "leads": {"tenant": "Acme", "roles": ["supervisor"]}}'
    centre = await start(CENTRE, **provider.settings(), oidc_groups=groups)
    for given, roles in [
        (["care", "leads", "x"], ["agent", "supervisor"]),
        (["care"], ["agent"]),
        (["x"], None),
    ]:
        await provider.sign_in(centre, email="new@example.org", groups=given)
        assert (await centre.http.get("/api/v1/me")).json().get("roles") == roles


async def test_access_tokens_with_our_audience_are_bearer_tokens(start, provider):
    centre = await start(CENTRE, **provider.settings())
    for claims, name in [
        ({}, "ada"),
        ({"aud": "another"}, None),
        ({"nonce": "n"}, None),
        ({"exp": 5}, None),
        ({"key": new_key("first")}, None),
    ]:
        assert (
            await who(centre, headers={"Authorization": f"Bearer {provider.token(**claims)}"})
            == name
        )
    assert await who(centre, headers={"Authorization": "Bearer a.b.c"}) is None


async def test_with_passwords_off_and_the_provider_down_one_way_in_is_left(start):
    with Provider().running() as provider:
        centre = await start(CENTRE, **provider.settings(), passwords=False)
    assert (await centre.http.get("/login/sso")).headers["location"] == "/login?sso=provider"
    assert await who(centre, auth=("ada", PASSWORD)) is None
    login = await centre.http.post("/api/v1/session", json={"name": "ada", "password": PASSWORD})
    assert login.status_code == 401
    token = (await centre.ok("admin", "POST", "/tokens", {"user": "ada"}))["token"]
    assert await who(centre, headers={"Authorization": f"Bearer {token}"}) == "ada"
    change = {"old_password": PASSWORD, "new_password": "another one"}
    bearer = {"Authorization": f"Bearer {token}"}
    refusal = await centre.http.put("/api/v1/me/password", json=change, headers=bearer)
    assert (refusal.status_code, "Passwords are off" in refusal.text) == (403, True)


async def test_one_who_was_removed_stays_out_and_a_narrowed_one_can_be_demoted(start, provider):
    groups = '{"care": {"tenant": "Acme"}, "leads": {"tenant": "Acme", "roles": ["supervisor"]}}'
    centre = await start(CENTRE, **provider.settings(), oidc_groups=groups)
    new = {"email": "new@example.org", "sub": "n"}
    await provider.sign_in(centre, groups=["leads"], **new)
    await centre.ok("admin", "PATCH", "/users/new@example.org", {"privileges": ["read"]})
    assert await provider.sign_in(centre, groups=["care"], **new) == "/tasks"
    assert (await centre.http.get("/api/v1/me")).json()["roles"] == ["agent"]
    await provider.sign_in(centre, groups=["leads"], **new)
    assert (await centre.http.get("/api/v1/me")).json()["privileges"] == ["read"]
    await provider.sign_in(centre, groups=[], **new)
    await centre.ok("admin", "DELETE", "/users/new@example.org")
    assert await provider.sign_in(centre, groups=["leads"], **new) == "/login?sso=unknown"
    await provider.sign_in(centre, email="stranger@example.org", sub="s")
    failures = await centre.ok("admin", "GET", "/audit?action=sign_in_failed")
    assert "stranger" not in str(failures)
    assert (failures["items"][-1]["target"], failures["items"][-1]["tenant"]) == (
        new["email"],
        "Acme",
    )
