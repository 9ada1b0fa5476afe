"""The plan, on the pages where people work."""

from typing import Any

from django import template

from lims.orders.models import Programme
from lims.planning import plans
from lims.planning.models import Forecast
from lims.portal.tables.planning import TONES

register = template.Library()

_MOST_SHOWN = 4


@register.inclusion_tag("planning/of_work.html")
def time_warnings(programme: Programme | None = None) -> dict[str, Any]:
    """The most urgent of the lab's, or of one programme's."""
    alerts = plans.warnings() if programme is None or programme.is_open else []
    alerts = [alert for alert in alerts if programme is None or alert.programme.id == programme.pk]
    return {"alerts": alerts[:_MOST_SHOWN], "count": len(alerts)}


@register.inclusion_tag("planning/of_programme.html")
def forecast_of(programme: Programme) -> dict[str, Any]:
    return {"forecast": plans.forecasts().filter(programme=programme).first()}


@register.inclusion_tag("planning/status.html")
def forecast_status(forecast: Forecast) -> dict[str, str]:
    return {"tone": TONES[forecast.status], "label": forecast.get_status_display()}
