from django.urls import include, path

urlpatterns = [
    path("", include("lims.portal.urls")),
]
