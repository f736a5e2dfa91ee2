import common.fields
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('members', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='CorporateAction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('details', models.JSONField()),
                ('underlying', models.CharField(max_length=200)),
                ('ex_date', models.DateField()),
                ('reported_by', models.TextField()),
                ('decision', models.TextField(blank=True)),
                ('state', models.CharField(choices=[('scheduled', 'Scheduled'), ('applied', 'Applied'), ('cancelled', 'Cancelled')], db_index=True, default='scheduled', max_length=10)),
                ('outcome', models.JSONField(default=list)),
            ],
            options={
                'ordering': ['-ex_date', '-id'],
            },
        ),
        migrations.CreateModel(
            name='CycleRun',
            fields=[
                ('day', models.DateField(primary_key=True, serialize=False)),
                ('ran_at', models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name='FinalValue',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('underlying', models.CharField(max_length=200)),
                ('day', models.DateField()),
                ('settlement', models.CharField(max_length=8)),
                ('value', common.fields.ExactDecimalField()),
                ('announced_on', models.DateField()),
                ('decision', models.TextField(blank=True)),
                ('used', models.BooleanField(default=False)),
            ],
            options={
                'ordering': ['-day', 'underlying', 'settlement'],
                'constraints': [models.UniqueConstraint(fields=('underlying', 'day', 'settlement'), name='the_first_value_stands')],
            },
        ),
        migrations.CreateModel(
            name='Payment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('account', models.CharField(choices=[('firm', 'Firm'), ('market_maker', 'Market-maker'), ('customer', 'Customer'), ('futures', 'Futures')], max_length=16)),
                ('day', models.DateField(db_index=True)),
                ('currency', models.CharField(max_length=3)),
                ('amount', models.BigIntegerField()),
                ('customer_part', models.BigIntegerField()),
                ('outstanding', models.BigIntegerField()),
                ('due_at', models.DateTimeField()),
                ('state', models.CharField(choices=[('due', 'Due'), ('withheld', 'Withheld'), ('paid', 'Paid'), ('closed_out', 'Bought in or sold'), ('liquidated', 'Through the liquidating account')], db_index=True, default='due', max_length=12)),
                ('settled_at', models.DateTimeField(null=True)),
                ('chased', models.BooleanField(default=False)),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='payments', to='members.member')),
            ],
            options={
                'ordering': ['-day', 'member_id', 'currency', 'account', 'id'],
            },
        ),
        migrations.CreateModel(
            name='FailureStep',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('step', models.CharField(max_length=16)),
                ('day', models.DateField()),
                ('text', models.TextField()),
                ('decision', models.TextField()),
                ('payment', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='steps', to='contracts.payment')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Series',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=300, unique=True)),
                ('kind', models.CharField(choices=[('otc_index', 'OTC index'), ('fixed_return', 'Fixed return'), ('credit', 'Credit default'), ('cross_rate', 'Cross-rate'), ('stock', 'Stock')], max_length=16)),
                ('details', models.JSONField()),
                ('underlying', models.CharField(db_index=True, max_length=200)),
                ('expiry', models.DateField()),
                ('description', models.TextField(db_index=True)),
                ('closed_on', models.DateField(null=True)),
            ],
            options={
                'ordering': ['id'],
                'indexes': [models.Index(fields=['closed_on', 'expiry'], name='contracts_s_closed__37acb5_idx')],
            },
        ),
        migrations.CreateModel(
            name='Postponement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('from_day', models.DateField(db_index=True)),
                ('to_day', models.DateField()),
                ('decision', models.TextField()),
                ('series', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.series')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Instruction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('account', models.CharField(choices=[('firm', 'Firm'), ('market_maker', 'Market-maker'), ('customer', 'Customer'), ('futures', 'Futures')], max_length=16)),
                ('customer_id', models.CharField(blank=True, max_length=200)),
                ('abandon', models.BooleanField(default=False)),
                ('quantity', models.BigIntegerField()),
                ('day', models.DateField()),
                ('given_at', models.DateTimeField()),
                ('given_by', models.TextField()),
                ('state', models.CharField(choices=[('pending', 'Pending'), ('done', 'Done'), ('lapsed', 'Lapsed')], db_index=True, default='pending', max_length=8)),
                ('member', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='members.member')),
                ('series', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='instructions', to='contracts.series')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Change',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('text', models.TextField()),
                ('series', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='changes', to='contracts.series')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Trade',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('trade_id', models.CharField(max_length=200, unique=True)),
                ('fingerprint', models.CharField(max_length=64)),
                ('source', models.TextField()),
                ('submitted_at', models.DateTimeField()),
                ('status', models.CharField(choices=[('accepted', 'Accepted'), ('backloaded', 'Backloaded'), ('rejected', 'Rejected')], db_index=True, max_length=12)),
                ('reasons', models.JSONField(default=list)),
                ('buyer', models.TextField(db_index=True)),
                ('buyer_account', models.TextField()),
                ('buyer_customer_id', models.TextField(blank=True)),
                ('seller', models.TextField(db_index=True)),
                ('seller_account', models.TextField()),
                ('seller_customer_id', models.TextField(blank=True)),
                ('description', models.TextField()),
                ('quantity', models.BigIntegerField(null=True)),
                ('premium', models.BigIntegerField(null=True)),
                ('currency', models.CharField(default='USD', max_length=3)),
                ('trade_date', models.DateField()),
                ('due_on', models.DateField(null=True)),
                ('series', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='trades', to='contracts.series')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='OpenInterest',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('day', models.DateField()),
                ('weight', models.BigIntegerField()),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='members.member')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('day', 'member'), name='one_count_a_day')],
            },
        ),
        migrations.CreateModel(
            name='Position',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('account', models.CharField(choices=[('firm', 'Firm'), ('market_maker', 'Market-maker'), ('customer', 'Customer'), ('futures', 'Futures')], max_length=16)),
                ('customer_id', models.CharField(blank=True, max_length=200)),
                ('lot', models.BigIntegerField(default=0)),
                ('quantity', models.BigIntegerField()),
                ('member', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='members.member')),
                ('series', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='positions', to='contracts.series')),
            ],
            options={
                'ordering': ['series_id', 'member_id', 'account', 'customer_id', 'lot'],
                'indexes': [models.Index(fields=['member', 'series'], name='contracts_p_member__287335_idx')],
                'constraints': [models.UniqueConstraint(fields=('series', 'member', 'account', 'customer_id', 'lot'), name='one_position_a_holder')],
            },
        ),
        migrations.CreateModel(
            name='Obligation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('account', models.CharField(choices=[('firm', 'Firm'), ('market_maker', 'Market-maker'), ('customer', 'Customer'), ('futures', 'Futures')], max_length=16)),
                ('customer_id', models.CharField(blank=True, max_length=200)),
                ('cause', models.CharField(choices=[('premium', 'Premium'), ('exercise', 'Exercise'), ('assignment', 'Assignment'), ('failure', 'Failure to pay')], max_length=12)),
                ('quantity', models.BigIntegerField()),
                ('arose_on', models.DateField()),
                ('settles_on', models.DateField()),
                ('currency', models.CharField(max_length=3)),
                ('amount', models.BigIntegerField()),
                ('pooled', models.BooleanField()),
                ('member', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='members.member')),
                ('series', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.series')),
            ],
            options={
                'ordering': ['id'],
                'indexes': [models.Index(fields=['settles_on', 'member'], name='contracts_o_settles_5af95d_idx')],
            },
        ),
        migrations.CreateModel(
            name='CreditExercise',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('entity', models.CharField(max_length=200)),
                ('received_at', models.DateTimeField()),
                ('day', models.DateField()),
                ('settles_on', models.DateField()),
                ('done', models.BooleanField(default=False)),
                ('series', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='credit_exercises', to='contracts.series')),
            ],
            options={
                'ordering': ['id'],
                'constraints': [models.UniqueConstraint(fields=('series', 'entity'), name='no_entity_pays_twice')],
            },
        ),
    ]
