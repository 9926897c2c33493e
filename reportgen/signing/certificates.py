"""What a certificate says of itself. Each is asn1crypto's, as pyHanko gives it."""

import datetime
from typing import Any

from reportgen.model.problems import quote


def holder_of(certificate: Any) -> str:
    subject = certificate.subject.native
    names = [subject[part] for part in ("common_name", "organization_name") if part in subject]
    text = ", ".join(map(str, names)) or certificate.subject.human_friendly
    return quote("".join(letter if letter.isprintable() else " " for letter in text))


def is_valid_at(certificate: Any, moment: datetime.datetime) -> bool:
    return bool(certificate.not_valid_before <= moment <= certificate.not_valid_after)


def may_sign(certificate: Any) -> bool:
    uses = certificate.key_usage_value
    return uses is None or bool(uses.native & {"digital_signature", "non_repudiation"})
