from django.apps import AppConfig
from django.db.models.signals import post_save


class IntegrationsConfig(AppConfig):
    name = "lims.integrations"

    def ready(self) -> None:
        from lims.integrations import events

        post_save.connect(events.of_entry, "audit.Entry")
        post_save.connect(events.of_alarm, "stations.Alarm")
