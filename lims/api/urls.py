"""Every subject of the API."""

from django.http import HttpRequest, JsonResponse
from django.urls import path, re_path
from django.views.decorators.csrf import csrf_exempt
from drf_spectacular.views import SpectacularAPIView

from lims.api.errors import error
from lims.api.subjects import (
    audit,
    batteries,
    catalogue,
    certificates,
    customers,
    files,
    instruments,
    marking,
    me,
    orders,
    programmes,
    replacements,
    runs,
    traces,
    worklist,
)

SUBJECTS = [
    me.subject,
    catalogue.subject,
    customers.subject,
    orders.subject,
    programmes.subject,
    batteries.subject,
    worklist.subject,
    runs.subject,
    traces.subject,
    marking.subject,
    replacements.subject,
    certificates.subject,
    instruments.subject,
    files.subject,
    audit.subject,
]


@csrf_exempt
def no_route(request: HttpRequest) -> JsonResponse:
    hint = None if request.path.endswith("/") else "There is no such route. Every route ends with a slash."
    return JsonResponse(error(404, hint), status=404)


app_name = "api"
urlpatterns = [
    path("schema/", SpectacularAPIView.as_view(authentication_classes=[]), name="schema"),
    *(url for subject in SUBJECTS for url in subject.urls()),
    re_path("", no_route),
]
