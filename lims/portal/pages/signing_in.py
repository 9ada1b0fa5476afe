"""The sign-in page. While `plumbline demo` serves, it offers the demonstration's accounts."""

import json
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.views import LoginView, LogoutView, PasswordChangeView
from django.urls import path, reverse_lazy

from lims.labs.models import Lab
from lims.labs.roles import Role

_WHAT_THEY_DO = {
    Role.CUSTOMER: "orders tests and downloads certificates",
    Role.TECHNICIAN: "accepts orders, receives batteries and tests them",
    Role.REVIEWER: "approves results",
    Role.SIGNATORY: "approves results and signs",
    Role.QUALITY_MANAGER: "approves results and keeps the equipment",
    Role.LAB_ADMIN: "sets up the lab and its members",
    Role.AUDITOR: "traces figures to their raw data",
}


class SignIn(LoginView):
    template_name = "accounts/login.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(demo_labs=_demo_labs(), **context)


def _demo_labs() -> list[tuple[Lab, list[dict[str, str]]]]:
    if not settings.DEMO_USERS:
        return []
    users = [
        {**user, "label": Role(user["role"]).label, "does": _WHAT_THEY_DO[Role(user["role"])]}
        for user in json.loads(Path(settings.DEMO_USERS).read_text())
    ]
    labs = Lab.objects.filter(is_demo=True).order_by("slug")
    return [(lab, [user for user in users if user["lab"] == lab.slug]) for lab in labs]


ROUTES = [
    path("accounts/login/", SignIn.as_view(), name="login"),
    path("accounts/logout/", LogoutView.as_view(), name="logout"),
    path(
        "accounts/password/change/",
        PasswordChangeView.as_view(template_name="accounts/password.html", success_url=reverse_lazy("home")),
        name="password",
    ),
]
