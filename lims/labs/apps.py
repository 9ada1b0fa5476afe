from django.apps import AppConfig
from django.db.backends.signals import connection_created

from lims.labs.row_security import drop_privileges


class LabsConfig(AppConfig):
    name = "lims.labs"

    def ready(self) -> None:
        connection_created.connect(drop_privileges)
