import datetime
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='AuditEvent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('actor', models.TextField()),
                ('action', models.CharField(max_length=64)),
                ('subject', models.TextField(db_index=True)),
                ('detail', models.JSONField(default=dict)),
                ('mac', models.CharField(max_length=64)),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Checkpoint',
            fields=[
                ('number', models.PositiveIntegerField(primary_key=True, serialize=False)),
                ('signed', models.JSONField()),
            ],
            options={
                'ordering': ['number'],
            },
        ),
        migrations.CreateModel(
            name='Closure',
            fields=[
                ('day', models.DateField(primary_key=True, serialize=False)),
                ('reason', models.TextField()),
            ],
        ),
        migrations.CreateModel(
            name='Heartbeat',
            fields=[
                ('name', models.CharField(max_length=16, primary_key=True, serialize=False)),
                ('at', models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name='IdempotentAnswer',
            fields=[
                ('slot', models.CharField(max_length=64, primary_key=True, serialize=False)),
                ('fingerprint', models.CharField(max_length=64)),
                ('sealed_body', models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name='Outage',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start', models.DateTimeField()),
                ('end', models.DateTimeField()),
            ],
            options={
                'ordering': ['start'],
            },
        ),
        migrations.CreateModel(
            name='Policy',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('house_contribution_cents', models.BigIntegerField(default=0)),
                ('assessment_cap_ppm', models.BigIntegerField(default=2000000)),
                ('fund_cents', models.BigIntegerField(default=0)),
                ('otc_indexes', models.TextField(default='SPX')),
                ('otc_least_months', models.IntegerField(default=4)),
                ('otc_least_short_dated', models.BigIntegerField(default=500000)),
                ('otc_least_medium_dated', models.BigIntegerField(default=100000)),
                ('credit_deadline', models.TimeField(default=datetime.time(15, 0))),
                ('basket_margin_ppm', models.BigIntegerField(default=500000)),
                ('three_year_width_ppm', models.BigIntegerField(default=10000)),
                ('five_year_width_ppm', models.BigIntegerField(default=15000)),
                ('skew_width_ppm', models.BigIntegerField(default=5000)),
                ('confidentiality_terms', models.TextField(default='We will use this portfolio only to prepare our bid, show it only to the people who do so, not trade on what it tells us, and not discuss our bid with any other participant.')),
            ],
        ),
        migrations.CreateModel(
            name='Upload',
            fields=[
                ('token', models.CharField(max_length=64, primary_key=True, serialize=False)),
                ('at', models.DateTimeField()),
                ('name', models.TextField()),
                ('sealed', models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name='Channel',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('audience', models.CharField(blank=True, max_length=32)),
                ('kind', models.CharField(choices=[('email', 'E-mail'), ('webhook', 'Webhook')], max_length=8)),
                ('address', models.CharField(max_length=500)),
            ],
            options={
                'ordering': ['audience', 'id'],
                'constraints': [models.UniqueConstraint(fields=('audience', 'address'), name='one_channel_an_address')],
            },
        ),
        migrations.CreateModel(
            name='Notice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('audience', models.CharField(blank=True, max_length=32)),
                ('kind', models.CharField(max_length=64)),
                ('subject', models.TextField()),
                ('body', models.TextField()),
                ('path', models.TextField(blank=True)),
                ('drill', models.BooleanField(default=False)),
            ],
            options={
                'ordering': ['-id'],
                'indexes': [models.Index(fields=['audience', '-id'], name='common_noti_audienc_6ec23e_idx')],
            },
        ),
        migrations.CreateModel(
            name='Delivery',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('due_at', models.DateTimeField(db_index=True, null=True)),
                ('attempts', models.PositiveSmallIntegerField(default=0)),
                ('sent_at', models.DateTimeField(null=True)),
                ('error', models.TextField(blank=True)),
                ('channel', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to='common.channel')),
                ('notice', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to='common.notice')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
    ]
