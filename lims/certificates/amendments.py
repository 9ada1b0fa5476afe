"""What an amendment states otherwise than the document that it replaces (ISO/IEC 17025 7.8.8.1)."""

from collections import Counter
from collections.abc import Iterator

from lims.certificates.snapshot import Content


def changes(old: Content, new: Content) -> list[str]:
    before, after = dict(_statements(old)), dict(_statements(new))
    return [
        f"{label}: {after.get(label) or 'no longer stated'}, previously {before.get(label) or 'not stated'}."
        for label in {**after, **before}
        if (before.get(label) or "") != (after.get(label) or "")
    ]


def _statements(content: Content) -> Iterator[tuple[str, str]]:
    yield "Verdict", f"conditional {content.verdict}" if content.conditional else content.verdict
    for role, party in (("Laboratory", content.lab), ("Customer", content.customer)):
        yield role, ", ".join([party.name, *party.address.splitlines()])
    yield "Accreditation", content.accreditation
    yield "Place of testing", content.site
    yield "Outside the accredited scope", ", ".join(content.outside_scope)
    yield "Decision rule", content.decision_rule
    for sample in content.samples:
        facts = (sample.code, f"lot {sample.lot}", sample.serial, str(sample.dated_on), f"{sample.mass_kg} kg")
        yield f"Battery {sample.no}", ", ".join(filter(None, facts))
    seen: Counter[str] = Counter()
    for finding in content.findings:
        where = f"{finding.title} ({finding.clause})" + (f", battery {finding.battery}" if finding.battery else "")
        where += f", step {finding.step}" if finding.step else ""
        for label, value in [(check.label, check.stated or check.value) for check in finding.checks] or [
            ("outcome", finding.outcome)
        ]:
            seen[name := f"{where}, {label}"] += 1
            yield (name if seen[name] == 1 else f"{name} (no. {seen[name]})"), value
    yield "Number of deviations", str(sum(len(run.deviations) for run in content.runs if not run.voided))
    yield "Calibrations", ", ".join(calibration.number for calibration in content.calibrations)
