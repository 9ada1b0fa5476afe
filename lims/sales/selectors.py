from django.db.models import Exists, OuterRef, Q, QuerySet

from lims.labs.models import Membership
from lims.orders.models import Programme
from lims.sales.models import FormerName, PackingSlip, Product, Quotation


def products_for(member: Membership) -> QuerySet[Product]:
    """A customer's own company's catalogue, or every customer's for the lab's people."""
    products = Product.objects.select_related("customer").order_by("retired", "name", "standard_name", "id")
    return products.filter(customer=member.customer_id) if member.customer_id else products


def programmes_of(product: Product) -> QuerySet[Programme]:
    """Newest first: all that its customer ordered under its name and manufacturer, or under those it had before.

    They may be to any standard, and their ratings may differ.
    """
    named = Q(product_name__iexact=product.name, manufacturer__iexact=product.manufacturer)
    renamed = Q(pk__in=FormerName.objects.filter(product=product).values("programme"))
    found = Programme.objects.filter(named | renamed, order__customer=product.customer_id)
    return found.select_related("order__customer").order_by("-created_at", "-number")


def quotations_for(member: Membership) -> QuerySet[Quotation]:
    """Each says whether it is `superseded`."""
    later = Quotation.objects.filter(order=OuterRef("order"), version__gt=OuterRef("version"))
    found = Quotation.objects.select_related("order", "accepted_by").annotate(superseded=Exists(later))
    return found.filter(order__customer=member.customer_id) if member.customer_id else found


def slips_for(member: Membership) -> QuerySet[PackingSlip]:
    slips = PackingSlip.objects.select_related("programme__order__customer").order_by("-created_at")
    return slips.filter(programme__order__customer=member.customer_id) if member.customer_id else slips
