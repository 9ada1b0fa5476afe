from standards.procedure import Repeat, walk


def measured_names(procedure):
    """The values that instruments yield, as opposed to those that the technician enters."""
    names = {reading.name for step in walk(procedure) for reading in step.record}
    names |= {calculation.name for step in walk(procedure) for calculation in step.calculate}
    return names | {step.count for step in walk(procedure) if isinstance(step, Repeat) and step.count}
