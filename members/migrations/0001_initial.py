import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='Person',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('password', models.CharField(max_length=128, verbose_name='password')),
                ('last_login', models.DateTimeField(blank=True, null=True, verbose_name='last login')),
                ('username', models.CharField(max_length=150, unique=True)),
                ('email', models.EmailField(blank=True, max_length=254)),
                ('role', models.CharField(choices=[('administrator', 'Administrator'), ('operator', 'Operator'), ('committee', 'Committee'), ('auditor', 'Auditor'), ('firm_administrator', 'Firm administrator'), ('bidder', 'Bidder'), ('viewer', 'Viewer')], max_length=24)),
                ('is_active', models.BooleanField(default=True)),
                ('last_notice_read', models.BigIntegerField(default=0)),
            ],
            options={
                'ordering': ['username'],
            },
        ),
        migrations.CreateModel(
            name='ApiKey',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100)),
                ('scopes', models.TextField()),
                ('hint', models.CharField(max_length=16)),
                ('digest', models.CharField(max_length=64, unique=True)),
                ('created_at', models.DateTimeField()),
                ('revoked_at', models.DateTimeField(null=True)),
                ('person', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='keys', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Member',
            fields=[
                ('code', models.CharField(max_length=32, primary_key=True, serialize=False)),
                ('name', models.CharField(max_length=200)),
                ('otc', models.BooleanField(default=True)),
                ('otc_steps', models.JSONField(default=dict)),
                ('deposit_cents', models.BigIntegerField()),
                ('suspended_on', models.DateField(null=True)),
                ('two_person_release', models.BooleanField(default=False)),
            ],
            options={
                'ordering': ['code'],
                'constraints': [models.CheckConstraint(condition=models.Q(('deposit_cents__gte', 0)), name='deposit_not_negative')],
            },
        ),
        migrations.AddField(
            model_name='person',
            name='member',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='people', to='members.member'),
        ),
        migrations.CreateModel(
            name='Customer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=200, verbose_name='customer ID')),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='customers', to='members.member')),
            ],
            options={
                'ordering': ['name'],
                'constraints': [models.UniqueConstraint(fields=('member', 'name'), name='one_customer_an_id')],
            },
        ),
        migrations.CreateModel(
            name='RiskMargin',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('account', models.CharField(choices=[('firm', 'Firm'), ('market_maker', 'Market-maker'), ('customer', 'Customer'), ('futures', 'Futures')], max_length=16)),
                ('date', models.DateField()),
                ('cents', models.BigIntegerField()),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='margins', to='members.member')),
            ],
            options={
                'ordering': ['-date', 'member_id', 'account'],
                'constraints': [models.UniqueConstraint(fields=('date', 'member', 'account'), name='one_margin_a_day')],
            },
        ),
        migrations.CreateModel(
            name='ThirdParty',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=200)),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='third_parties', to='members.member')),
            ],
            options={
                'ordering': ['name'],
                'constraints': [models.UniqueConstraint(fields=('member', 'name'), name='one_third_party_a_name')],
            },
        ),
    ]
