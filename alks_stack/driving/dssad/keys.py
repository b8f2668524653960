"""The Ed25519 key pair of a store, as PEM files."""

from hashlib import sha256
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from alks_stack.core.errors import InputError
from alks_stack.core.parsing.files import read_bytes, read_text
from alks_stack.driving.dssad.disk import make_folder, write_durably

PRIVATE_SUFFIX = ".key"
PUBLIC_SUFFIX = ".pub"
_MAX_BYTES = 2**16


def raw_bytes(key: Ed25519PublicKey) -> bytes:
    return key.public_bytes(forms.Encoding.Raw, forms.PublicFormat.Raw)


def fingerprint(key: Ed25519PublicKey) -> str:
    return sha256(raw_bytes(key)).hexdigest()


def is_signed(key: Ed25519PublicKey, message: bytes, signature: bytes) -> bool:
    try:
        key.verify(signature, message)
    except InvalidSignature:
        return False
    return True


def read_public_key(path: Path) -> Ed25519PublicKey:
    pem = read_text(path, max_bytes=_MAX_BYTES).encode()
    try:
        key = forms.load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise InputError(f"{path}: not an Ed25519 public key in PEM form.")
    return key


def read_private_key(path: Path) -> Ed25519PrivateKey:
    try:
        key = forms.load_pem_private_key(read_bytes(path, max_bytes=_MAX_BYTES), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(f"{path}: not an unencrypted Ed25519 private key in PEM form.")
    return key


def create_private_key(path: Path) -> None:
    pem = Ed25519PrivateKey.generate().private_bytes(
        forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption()
    )
    make_folder(path.parent)
    write_durably(path, pem, 0o600)


def write_public_key(path: Path, key: Ed25519PublicKey) -> None:
    pem = key.public_bytes(forms.Encoding.PEM, forms.PublicFormat.SubjectPublicKeyInfo)
    write_durably(path, pem, 0o644)
