from django.test import override_settings

from lims.integrations import services

# Allowed only while it is added. So a worker that another test starts neither looks it up nor calls it.
_NEVER_CALLED = "127.0.0.9"


def idle_webhook(by, path=""):
    """A webhook with one delivery, by the names of their subjects in the API."""
    with override_settings(PRIVATE_HOSTS=[_NEVER_CALLED]):
        webhook, _ = services.add_webhook(url=f"https://{_NEVER_CALLED}/{path}", events=["order.declined"], by=by)
    return {"webhooks": webhook, "webhook-deliveries": services.send_test(webhook=webhook, by=by)}
