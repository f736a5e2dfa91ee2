import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='DailyClose',
            fields=[
                ('day', models.DateField(primary_key=True, serialize=False)),
                ('level', models.FloatField()),
                ('volatility', models.FloatField()),
                ('made_up', models.BooleanField()),
            ],
            options={
                'ordering': ['day'],
            },
        ),
        migrations.CreateModel(
            name='Snapshot',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('day', models.DateField()),
                ('underlying', models.TextField()),
                ('index', models.FloatField()),
                ('packed_chain', models.BinaryField()),
                ('dealer_rows', models.JSONField()),
                ('used', models.IntegerField()),
                ('dropped', models.JSONField()),
                ('doubts', models.JSONField()),
                ('expiries', models.JSONField()),
                ('made_up', models.BooleanField()),
                ('loaded_at', models.DateTimeField()),
                ('loaded_by', models.TextField()),
            ],
            options={
                'ordering': ['made_up', '-day', '-id'],
            },
        ),
        migrations.CreateModel(
            name='Valuation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('title', models.TextField()),
                ('positions', models.JSONField()),
                ('moves', models.JSONField()),
                ('widths', models.JSONField()),
                ('shock', models.JSONField()),
                ('notes', models.JSONField()),
                ('drill', models.BooleanField()),
                ('asked_at', models.DateTimeField()),
                ('asked_by', models.TextField()),
                ('position_count', models.IntegerField()),
                ('valued_count', models.IntegerField(default=0)),
                ('result', models.JSONField(null=True)),
                ('finished_at', models.DateTimeField(null=True)),
                ('failure', models.TextField(blank=True)),
                ('snapshot', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='risk.snapshot')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Piece',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.IntegerField()),
                ('start', models.IntegerField()),
                ('stop', models.IntegerField()),
                ('claimed_until', models.DateTimeField(null=True)),
                ('claims', models.IntegerField(default=0)),
                ('result', models.JSONField(null=True)),
                ('valuation', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='pieces', to='risk.valuation')),
            ],
            options={
                'ordering': ['number', 'valuation_id'],
            },
        ),
    ]
