"""For `lava-server manage shell`: a user, a worker and two devices."""
import os

from django.contrib.auth.models import User
from lava_scheduler_app.models import Device, DeviceType, Worker
from linaro_django_xmlrpc.models import AuthToken

AuthToken.objects.create(user=User.objects.create_user("tester"), secret=os.environ["USER_TOKEN"])
worker = Worker.objects.create(hostname="worker", token=os.environ["WORKER_TOKEN"], health=Worker.HEALTH_ACTIVE)
kind = DeviceType.objects.create(name="ssh")
for name in ("board-1", "board-2"):
    Device.objects.create(hostname=name, device_type=kind, worker_host=worker, health=Device.HEALTH_GOOD)
