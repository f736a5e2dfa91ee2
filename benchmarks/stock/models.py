from django.db import models


class Row(models.Model):
    percent = models.IntegerField()
    price = models.BigIntegerField()
