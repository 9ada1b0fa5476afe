from django.urls import include, path

urlpatterns = [
    path("api/v1/", include("lims.api.urls")),
    path("", include("lims.stations.endpoints")),
    path("", include("lims.uploads.endpoints")),
    path("", include("lims.portal.urls")),
]
