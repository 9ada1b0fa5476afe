"""Every page, with the right that opens it. A write from a page is checked again by its service."""

from django.contrib.auth import views as auth
from django.urls import path, reverse_lazy

from lims.labs.roles import Right
from lims.portal.pages import (
    administration,
    certificates,
    equipment,
    evidence,
    home,
    invitations,
    orders,
    programmes,
    runs,
    samples,
    signing_in,
    work,
)
from lims.portal.routing import page

urlpatterns = [
    path("", home.home, name="home"),
    path("accounts/login/", signing_in.SignIn.as_view(), name="login"),
    path("accounts/logout/", auth.LogoutView.as_view(), name="logout"),
    path(
        "accounts/password/change/",
        auth.PasswordChangeView.as_view(template_name="accounts/password.html", success_url=reverse_lazy("home")),
        name="password",
    ),
    path("invitations/<str:token>/", invitations.accept, name="invitation"),
    path("check/<slug:lab>/<slug:code>/", certificates.check, name="check"),
    path("check/<slug:lab>/<slug:code>/lab.pem", certificates.trust, name="trust"),
    page("", home.lab, Right.ENTER, "lab"),
    page("account/", administration.account, Right.ENTER, "account"),
    page("account/tokens/<uuid:id>/revoke/", administration.revoke_token, Right.ENTER, "revoke_token"),
    page("orders/", orders.orders, Right.ENTER, "orders"),
    page("orders/new/", orders.new_order, Right.ORDER, "new_order"),
    page("orders/new/preview/", orders.preview, Right.ORDER, "order_preview"),
    page("orders/<uuid:id>/", orders.order, Right.ENTER, "order"),
    page("worklist/", work.worklist, Right.READ, "worklist"),
    page("scan/", work.scan, Right.READ, "scan"),
    page("review/", work.review, Right.APPROVE, "review"),
    page("programmes/", programmes.programmes, Right.READ, "programmes"),
    page("programmes/<uuid:id>/", programmes.programme, Right.READ, "programme"),
    page("programmes/<uuid:id>/intake/", samples.intake, Right.TEST, "intake"),
    page("programmes/<uuid:id>/allocation/", samples.allocation, Right.TEST, "allocation"),
    page("programmes/<uuid:id>/labels/", samples.labels, Right.READ, "labels"),
    page("programmes/<uuid:id>/marking/", programmes.marking, Right.READ, "marking"),
    page("programmes/<uuid:id>/replacement/", programmes.replacement, Right.TEST, "replacement"),
    page("programmes/<uuid:id>/history/", evidence.audit, Right.READ, "history"),
    page("programmes/<uuid:id>/sign/", certificates.sign, Right.READ, "sign"),
    page("programmes/<uuid:id>/sign/preview/", certificates.preview, Right.READ, "certificate_preview"),
    page("certificates/", certificates.certificates, Right.ENTER, "certificates"),
    page("certificates/<uuid:id>/", certificates.certificate, Right.READ, "certificate"),
    page("certificates/<uuid:id>/pdf/", certificates.download, Right.ENTER, "certificate_pdf"),
    page("replacements/<uuid:id>/", programmes.decision, Right.READ, "decision"),
    page("batteries/<uuid:id>/", samples.battery, Right.READ, "battery"),
    page("batteries/<uuid:id>/steps/<str:step>/", work.step, Right.READ, "step"),
    page("runs/<uuid:id>/", runs.run, Right.READ, "run"),
    page("traces/<uuid:id>/plot/", evidence.plot, Right.READ, "plot"),
    page("files/<uuid:id>/", evidence.file, Right.READ, "file"),
    page("equipment/", equipment.equipment, Right.READ, "equipment"),
    page("audit/", evidence.audit, Right.READ, "audit"),
    page("settings/", administration.settings, Right.ADMINISTER, "settings"),
    page("settings/members/invite/", invitations.invite, Right.ADMINISTER, "invite"),
    page("settings/members/<uuid:id>/", administration.member, Right.ADMINISTER, "member"),
]
