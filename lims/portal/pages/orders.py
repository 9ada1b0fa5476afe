"""Orders: the only pages that customers and the lab's people share."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from lims.certificates.selectors import released
from lims.labs import clock
from lims.labs.roles import Right
from lims.methods.selectors import find_orderable, orderable
from lims.orders import services
from lims.orders.models import Order
from lims.orders.selectors import orders_for, shipping
from lims.portal.forms.base import ReasonForm
from lims.portal.forms.orders import AcceptForm, OrderForm
from lims.portal.listing import asked
from lims.portal.routing import LabRequest, done, page
from lims.runs.progress import progress, with_progress
from standards import catalogue
from standards.errors import Refusal
from standards.standard import Standard


def _standard(request: LabRequest) -> Standard:
    return find_orderable(asked(request, "standard") or next(iter(catalogue.STANDARDS)))


def new_order(request: LabRequest) -> HttpResponse:
    standard = _standard(request)
    form = OrderForm.of(request, standard=standard, member=request.member)
    if form.is_valid():
        with form.showing_refusals():
            data = form.cleaned_data
            order = services.place_order(
                requests=[form.request],
                customer=data.get("customer"),
                reference=data["reference"],
                note=data["note"],
                by=request.member,
            )
            return done(request, f"Order {order.number} is placed.", "order", order)
    return _order_form(request, form)


def further_programme(request: LabRequest, id: UUID) -> HttpResponse:
    """It starts as the order's last product, which is often the same battery under another standard."""
    order = get_object_or_404(orders_for(request.member), pk=id)
    last = order.programmes.latest("created_at", "number")
    initial = {"product_name": last.product_name, "manufacturer": last.manufacturer}
    form = OrderForm.of(request, standard=_standard(request), member=request.member, adding=True, initial=initial)
    if form.is_valid():
        with form.showing_refusals():
            services.add_programme(order=order, request=form.request, by=request.member)
            return done(request, f"The programme is added to order {order.number}.", "order", order)
    return _order_form(request, form, order)


def _order_form(request: LabRequest, form: OrderForm, order: Order | None = None) -> HttpResponse:
    context = {"form": form, "order": order, "standard": form.standard, "standards": orderable()}
    return render(request, "orders/new.html", context, status=form.status)


def preview(request: LabRequest) -> HttpResponse:
    """What the order would ask of the customer, as the form stands."""
    standard = _standard(request)
    form = OrderForm(request.POST, standard=standard, member=request.member)
    form.is_valid()
    extras = form.cleaned_data.get("extras", [])
    context: dict[str, object] = {"shipping": shipping(standard.sampling(form.values, extras))}
    try:
        product = standard.read_product(form.values)
    except Refusal:
        pass  # The form is not filled in yet, and says what is wrong when it is sent.
    else:
        conflicts = standard.claim_conflicts(product)
        try:
            standard.read_ordered(product, extras)
        except Refusal as refusal:
            conflicts.append(str(refusal))
        context |= {"conflicts": conflicts, "remarks": standard.remarks(product)}
    return render(request, "orders/preview.html", context)


def order(request: LabRequest, id: UUID) -> HttpResponse:
    order = get_object_or_404(orders_for(request.member).prefetch_related(with_progress()), pk=id)
    usual = {"deliver_by": clock.today() + services.USUAL_DELIVERY, "programmes": len(order.programmes.all())}
    accept, decline = AcceptForm.of(request, "accept", initial=usual), ReasonForm.of(request, "decline")
    if accept.is_valid():
        with accept.showing_refusals():
            services.accept_order(order=order, **accept.cleaned_data, by=request.member)
            return done(request, f"Order {order.number} is accepted.", "order", order)
    if decline.is_valid():
        with decline.showing_refusals():
            services.decline_order(order=order, **decline.cleaned_data, by=request.member)
            return done(request, f"Order {order.number} is declined.", "order", order)
    if accept.is_bound:
        # The page that is shown now has every programme.
        accept.data = {**dict(accept.data.items()), accept.add_prefix("programmes"): usual["programmes"]}
    programmes = [progress(programme) for programme in order.programmes.all()]
    context = {"order": order, "programmes": programmes, "accept": accept, "decline": decline}
    context["certificates"] = released().filter(programme__order=order)
    return render(request, "orders/order.html", context, status=max(accept.status, decline.status))


ROUTES = [
    page("orders/new/", new_order, Right.ORDER, "new_order"),
    page("orders/new/preview/", preview, Right.ORDER, "order_preview"),
    page("orders/<uuid:id>/", order, Right.ENTER, "order"),
    page("orders/<uuid:id>/add/", further_programme, Right.ORDER, "further_programme"),
]
