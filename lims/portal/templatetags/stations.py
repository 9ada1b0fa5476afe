from django import template
from django.template.context import RequestContext
from django.template.loader import render_to_string

from lims.portal.pages.jobs import panel_of
from lims.runs.models import Run
from lims.stations import selectors

register = template.Library()


@register.simple_tag(takes_context=True)
def job_panel(context: RequestContext, run: Run) -> str:
    """Nothing, unless the run was sent to a station."""
    job = selectors.jobs().filter(run=run).first()
    return render_to_string("stations/panel.html", panel_of(job), context.request) if job else ""
