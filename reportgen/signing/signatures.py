"""Examines a PDF's signatures: who made them, and whether anything but signing was done to the report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from reportgen.model.problems import ReportgenError, quote
from reportgen.signing.fields import form_fields, inherited, is_signed
from reportgen.signing.later_changes import borrowed_signatures, changes_between, faults_of_fields
from reportgen.signing.library import HOW_TO_INSTALL, load_pyhanko
from reportgen.signing.revisions import Revision, has_loose_end, revisions_of, without_signatures

_UNSIGNED = "It is not signed, so nothing shows that it comes from a holder of a trusted certificate."


@dataclass
class Examined:
    report: bytes  # the revision to verify: the report before any signature
    signers: list[str] = field(default_factory=list)  # these three hold sentences
    faults: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)


def examine(content: bytes, trust: Sequence[Path]) -> Examined:
    """`trust` are files of certificates, and no others are trusted. With any, an unsigned PDF is a fault."""
    examined = Examined(content)
    names = _signed_fields(content)
    if not names:
        if trust:
            examined.faults.append(_UNSIGNED)
        return examined
    try:
        _check_revisions(content, examined)
        _check_signatures(content, names, trust, examined)
    except (MemoryError, ReportgenError):
        raise
    except Exception:  # the libraries raise whatever a damaged file leads them to
        examined.faults.append("Its signatures, or what was added with them, cannot be read.")
    examined.faults = list(dict.fromkeys(examined.faults))
    return examined


def _signed_fields(content: bytes) -> list[str]:
    try:
        fields = form_fields(Revision.of(content).pdf.root_object)
        return [str(inherited(signed, "/T")) for signed in fields if is_signed(signed)]
    except MemoryError:
        raise
    except Exception:  # it is then verified as it stands, which tells of the damage
        return []


def _check_revisions(content: bytes, examined: Examined) -> None:
    """Each state is checked, since each signer vouches for the one that they saw."""
    previous = None
    for revision in revisions_of(content):
        if previous is None:
            examined.report = without_signatures(revision) if revision.is_signed else revision.content
        else:
            examined.faults += changes_between(previous.pdf, revision.pdf)
            examined.faults += borrowed_signatures(previous, revision)
        examined.faults += faults_of_fields(revision.pdf)
        previous = revision
    if has_loose_end(content):
        examined.faults.append("Something was added after the end of the PDF.")


def _check_signatures(content: bytes, names: list[str], trust: Sequence[Path], examined: Examined) -> None:
    if not load_pyhanko():
        examined.unchecked += [
            f"The signature in the field {quote(name)} was not checked, nor who made it: that needs pyHanko. "
            + HOW_TO_INSTALL
            for name in names
        ]
        return
    from reportgen.signing.validation import judge_signatures

    checks = judge_signatures(content, trust)
    examined.signers += [check.signer for check in checks if check.signer]
    examined.faults += [check.fault for check in checks if check.fault]
    examined.unchecked += [check.unchecked for check in checks if check.unchecked]
    if len(checks) != len(names):
        examined.faults.append("It has a signature that cannot be read.")
    elif trust and not any(check.signer or check.fault for check in checks):
        examined.faults.append(_UNSIGNED)
