"""The rules for passwords and account names, and their hashes."""

import hashlib
import secrets
import unicodedata

from werkzeug.security import check_password_hash, generate_password_hash

from oaipmh.errors import UsageError

#: The account whose password `oaihub password` sets, and which signs in if no name is given.
FIRST_ADMINISTRATOR = "operator"
MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH = 10, 1000


def _normalise(text: str) -> str:
    """Convert full-width letters and digits, which a Chinese input method may type, to ordinary ones."""
    return unicodedata.normalize("NFKC", text)


def normalise_name(name: str) -> str:
    return _normalise(name).strip().lower()


def check_password(password: str) -> str:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH or not password.isprintable():
        raise UsageError(
            "account.bad_password",
            "the password must be one line of {least} to {most} characters. Choose another.",
            least=MIN_PASSWORD_LENGTH,
            most=MAX_PASSWORD_LENGTH,
        )
    return password


def random_password() -> str:
    return "-".join(secrets.token_hex(2) for _ in range(4))


def hash_password(password: str) -> str:
    return generate_password_hash(_normalise(check_password(password)))


def matches(hashed: str | None, password: str) -> bool:
    """True if the password has this hash. With no hash it takes as long, so the time does not tell who exists."""
    password = _normalise(password[:MAX_PASSWORD_LENGTH])
    if hashed is None:
        generate_password_hash(password)
        return False
    return check_password_hash(hashed, password)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
