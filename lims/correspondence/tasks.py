from datetime import timedelta

from lims.correspondence import posting
from lims.labs.periodic import every

every(timedelta(seconds=30))(posting.post)
