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
            name='Auction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=200)),
                ('side', models.CharField(choices=[('firm', 'Firm'), ('customer', 'Customer')], max_length=8)),
                ('drill', models.BooleanField()),
                ('nav_cents', models.BigIntegerField(null=True)),
                ('tolerance_cents', common.fields.ExactDecimalField(null=True)),
                ('terms', models.TextField(blank=True)),
                ('opened_at', models.DateTimeField(null=True)),
                ('sold_at', models.DateTimeField(null=True)),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Announcement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('text', models.TextField()),
                ('amends_lot', models.BooleanField(default=False)),
                ('auction', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='announcements', to='auctions.auction')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Position',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('symbol', models.TextField(blank=True)),
                ('underlying', models.TextField()),
                ('type', models.CharField(max_length=16)),
                ('strike', common.fields.ExactDecimalField()),
                ('expiry', models.DateField()),
                ('style', models.CharField(max_length=8)),
                ('settlement', models.CharField(max_length=8)),
                ('multiplier', models.BigIntegerField()),
                ('quantity', models.BigIntegerField()),
                ('unsold', models.BigIntegerField()),
                ('mark', common.fields.ExactDecimalField(null=True)),
                ('series', models.TextField(blank=True)),
                ('payout', common.fields.ExactDecimalField(null=True)),
                ('auction', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='positions', to='auctions.auction')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='PrivateSale',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('buyer', models.TextField()),
                ('lot_share', models.TextField()),
                ('proceeds_cents', models.BigIntegerField()),
                ('credited_ppm', models.JSONField()),
                ('quantities', models.JSONField()),
                ('auction', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='private_sale', to='auctions.auction')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Round',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.PositiveIntegerField()),
                ('uid', models.CharField(max_length=36, unique=True)),
                ('lot_share', models.TextField()),
                ('mark_cents', models.BigIntegerField()),
                ('state', models.CharField(choices=[('scheduled', 'Scheduled'), ('open', 'Open'), ('closed', 'Closed'), ('decided', 'Decided')], db_index=True, default='scheduled', max_length=10)),
                ('opens_at', models.DateTimeField()),
                ('closes_at', models.DateTimeField()),
                ('window_seconds', models.PositiveIntegerField()),
                ('reminded', models.BooleanField(default=False)),
                ('closed_at', models.DateTimeField(null=True)),
                ('manifest', models.JSONField(null=True)),
                ('totals_ppm', models.JSONField(default=dict)),
                ('recommended_outcome', models.CharField(blank=True, choices=[('full', 'Full'), ('partial', 'Partial'), ('failed', 'Failed')], max_length=8)),
                ('recommended_price_cents', models.BigIntegerField(null=True)),
                ('outlier', models.BooleanField(default=False)),
                ('decided_at', models.DateTimeField(null=True)),
                ('decided_by', models.TextField(blank=True)),
                ('outcome', models.CharField(blank=True, choices=[('full', 'Full'), ('partial', 'Partial'), ('failed', 'Failed')], max_length=8)),
                ('price_cents', models.BigIntegerField(null=True)),
                ('sold_ppm', models.IntegerField(default=0)),
                ('reason', models.TextField(blank=True)),
                ('offered', models.JSONField(null=True)),
                ('auction', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='rounds', to='auctions.auction')),
            ],
            options={
                'ordering': ['auction_id', 'number'],
            },
        ),
        migrations.CreateModel(
            name='HeldSheet',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('prepared_at', models.DateTimeField()),
                ('prepared_by', models.TextField()),
                ('sealed', models.BinaryField()),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='members.member')),
                ('round', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='held_sheets', to='auctions.round')),
            ],
        ),
        migrations.CreateModel(
            name='Award',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('share_ppm', models.IntegerField()),
                ('cash_cents', models.BigIntegerField()),
                ('quantities', models.JSONField()),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='awards', to='members.member')),
                ('round', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='awards', to='auctions.round')),
            ],
            options={
                'ordering': ['round_id', 'member_id'],
            },
        ),
        migrations.CreateModel(
            name='Sheet',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('received_at', models.DateTimeField()),
                ('submitted_by', models.TextField()),
                ('sealed', models.BinaryField()),
                ('receipt', models.JSONField()),
                ('member', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='members.member')),
                ('round', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='sheets', to='auctions.round')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Participant',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('level_ppm', models.IntegerField()),
                ('minimum_bid_ppm', models.IntegerField()),
                ('acknowledged_at', models.DateTimeField(null=True)),
                ('simulated', models.BooleanField(default=False)),
                ('auction', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='participants', to='auctions.auction')),
                ('member', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='participations', to='members.member')),
            ],
            options={
                'ordering': ['auction_id', 'member_id'],
                'constraints': [models.UniqueConstraint(fields=('auction', 'member'), name='one_seat_a_member')],
            },
        ),
        migrations.AddConstraint(
            model_name='round',
            constraint=models.UniqueConstraint(fields=('auction', 'number'), name='rounds_are_numbered'),
        ),
        migrations.AddConstraint(
            model_name='heldsheet',
            constraint=models.UniqueConstraint(fields=('round', 'member'), name='one_held_sheet_a_member'),
        ),
        migrations.AddConstraint(
            model_name='award',
            constraint=models.UniqueConstraint(fields=('round', 'member'), name='one_award_a_member'),
        ),
        migrations.AddIndex(
            model_name='sheet',
            index=models.Index(fields=['round', 'member', 'id'], name='auctions_sh_round_i_c039e5_idx'),
        ),
    ]
