"""Numbers for orders, batteries and certificates."""

from lims.labs import clock
from lims.labs.models import Series
from lims.labs.tenancy import service


@service
def next_numbers(letter: str, count: int) -> list[str]:
    """Such as B26-0001. Each year starts at 1, and a write that is rolled back leaves no gap."""
    series, _ = Series.objects.select_for_update().get_or_create(prefix=f"{letter}{clock.today():%y}")
    first = series.last + 1
    series.last += count
    series.save()
    return [f"{series.prefix}-{number:04}" for number in range(first, first + count)]


def next_number(letter: str) -> str:
    return next_numbers(letter, 1)[0]
