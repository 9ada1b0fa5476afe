"""The JSON files inside a certificate's PDF."""

from lims.certificates.snapshot import Content, Signing
from standards import document

PROGRAMME = "programme.json"
CERTIFICATE = "certificate.json"
FORMAT = 1


def attachments(content: Content, signing: Signing) -> list[tuple[str, str, str]]:
    """The name, description and text of each."""
    about = {
        "format": FORMAT,
        "kind": content.kind,
        "number": signing.number,
        "amends": content.amends.number if content.amends else None,
        "lab": content.lab.name,
        "lab_id": signing.lab_id,
        "customer": content.customer.name,
        "product": content.product.name,
        "manufacturer": content.product.manufacturer,
        "standard": content.standard,
        "verdict": content.verdict,
        "conditional": content.conditional,
        "outside_scope": content.outside_scope,
        "simulated": content.simulated,
        "demonstration": content.demonstration,
        "signed_by": signing.by,
        "signed_at": signing.at,
        "url": signing.url,
        "audit_head": {"seq": signing.audit_head.seq, "hash": signing.audit_head.hash},
        "traces": [
            {"ref": run.id, "name": run.recording.original.name, "sha256": run.recording.original.sha256}
            for run in content.runs
            if run.recording
        ],
        "calibrations": [
            {"instrument": item.instrument, "name": item.certificate.name, "sha256": item.certificate.sha256}
            for item in content.calibrations
        ],
        "evaluation": document.loads(content.evaluation),
    }
    return [
        (CERTIFICATE, "This document's number, parties, verdict and findings", document.dumps(about)),
        (PROGRAMME, "The results, as plumbline evaluate takes them", document.dumps(document.loads(content.record))),
    ]
