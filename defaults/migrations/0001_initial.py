import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('auctions', '0001_initial'),
        ('members', '0001_initial'),
        ('risk', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Default',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('drill', models.BooleanField(default=False)),
                ('declared_at', models.DateTimeField()),
                ('reason', models.TextField(blank=True)),
                ('margin_cents', models.BigIntegerField()),
                ('customer_margin_cents', models.BigIntegerField()),
                ('other_assets_cents', models.BigIntegerField()),
                ('deposit_cents', models.BigIntegerField()),
                ('deposits_cents', models.JSONField()),
                ('house_contribution_cents', models.BigIntegerField()),
                ('assessment_cap_ppm', models.BigIntegerField()),
                ('finding', models.TextField(blank=True)),
                ('substitute_month', models.DateField(null=True)),
                ('weights_cents', models.JSONField(null=True)),
                ('rates', models.JSONField(default=dict)),
                ('settled_at', models.DateTimeField(null=True)),
                ('replenished', models.JSONField(default=dict)),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='defaults', to='members.member')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Approval',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('action', models.CharField(max_length=32)),
                ('arguments', models.JSONField()),
                ('title', models.TextField()),
                ('effects', models.JSONField()),
                ('basis', models.CharField(max_length=64)),
                ('matter', models.CharField(max_length=64)),
                ('proposed_at', models.DateTimeField()),
                ('proposed_by', models.TextField()),
                ('state', models.CharField(choices=[('pending', 'Pending'), ('approved', 'Approved'), ('rejected', 'Rejected')], default='pending', max_length=8)),
                ('decided_at', models.DateTimeField(null=True)),
                ('decided_by', models.TextField(blank=True)),
                ('note', models.TextField(blank=True)),
                ('default', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='approvals', to='defaults.default')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Advice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('author', models.TextField()),
                ('text', models.TextField()),
                ('default', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='advice', to='defaults.default')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Drill',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('positions', models.JSONField(null=True)),
                ('shock_ppm', models.IntegerField()),
                ('episode_from', models.DateField(null=True)),
                ('episode_to', models.DateField(null=True)),
                ('margin_cents', models.BigIntegerField(null=True)),
                ('window_seconds', models.PositiveIntegerField()),
                ('self_bidders', models.JSONField()),
                ('seed', models.BigIntegerField()),
                ('unattended', models.BooleanField()),
                ('starts_at', models.DateTimeField()),
                ('planned_by', models.TextField()),
                ('ended', models.TextField(blank=True)),
                ('default', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='plan', to='defaults.default')),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='members.member')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Flow',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('side', models.CharField(choices=[('firm', 'Firm'), ('customer', 'Customer')], max_length=8)),
                ('amount_cents', models.BigIntegerField()),
                ('memo', models.TextField()),
                ('recorded_by', models.TextField()),
                ('auction', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='auctions.auction')),
                ('default', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='flows', to='defaults.default')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Lot',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('seen_change', models.BigIntegerField(null=True)),
                ('valued_share', models.TextField(default='1')),
                ('auction', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='lot', to='auctions.auction')),
                ('default', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='lots', to='defaults.default')),
                ('valuation', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='lot', to='risk.valuation')),
            ],
        ),
        migrations.CreateModel(
            name='Settlement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('version', models.PositiveIntegerField()),
                ('at', models.DateTimeField()),
                ('settled_by', models.TextField()),
                ('figures', models.JSONField()),
                ('default', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='settlements', to='defaults.default')),
            ],
            options={
                'ordering': ['default_id', 'version'],
            },
        ),
        migrations.AddConstraint(
            model_name='default',
            constraint=models.UniqueConstraint(condition=models.Q(('drill', False)), fields=('member',), name='one_default_a_member'),
        ),
        migrations.AddConstraint(
            model_name='approval',
            constraint=models.UniqueConstraint(condition=models.Q(('state', 'pending')), fields=('matter',), name='one_proposal_a_matter'),
        ),
        migrations.AddConstraint(
            model_name='settlement',
            constraint=models.UniqueConstraint(fields=('default', 'version'), name='settlements_are_numbered'),
        ),
    ]
