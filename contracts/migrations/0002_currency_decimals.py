"""Rows that exist keep an empty value, which means the first release's decimals: no stored amount changes."""

import common.fields
from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('contracts', '0001_initial'),
    ]

    operations = [
        migrations.AddField(
            model_name='obligation',
            name='currency_decimals',
            field=common.fields.CurrencyDecimalsField(null=True),
        ),
        migrations.AddField(
            model_name='payment',
            name='currency_decimals',
            field=common.fields.CurrencyDecimalsField(null=True),
        ),
        migrations.AddField(
            model_name='trade',
            name='currency_decimals',
            field=common.fields.CurrencyDecimalsField(null=True),
        ),
    ]
