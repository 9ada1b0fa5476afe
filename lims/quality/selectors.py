from django.db.models import QuerySet

from lims.quality.models import Item


def items() -> QuerySet[Item]:
    related = Item.objects.select_related("programme", "run", "certificate", "customer", "decided_by")
    ordered = related.order_by("programme__number", "run__battery_no", "run__ordinal", "customer__name", "id")
    return ordered.defer("run__procedure", "certificate__snapshot")
