import os
import sys

import django
from django.conf import settings
from django.db import Error, models, transaction

settings.configure(DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", "NAME": os.environ["PGDATABASE"]}})
django.setup()
OLD = sys.argv[1] == "old"


class Model(models.Model):
    class Meta:
        abstract = True
        app_label = "shop"


if OLD:
    class Account(Model):
        id = models.AutoField(primary_key=True)
        email = models.TextField(unique=True)
        status = models.TextField(default="open")
        dollars = models.IntegerField()
        nickname = models.TextField(default="nick")
        visits = models.IntegerField(default=1)

        class Meta(Model.Meta):
            db_table = "accounts"
else:
    class Account(Model):
        id = models.BigAutoField(primary_key=True)
        login = models.TextField(unique=True)
        state = models.TextField(default="open")
        cents = models.BigIntegerField()
        visits = models.BigIntegerField(default=1)

        class Meta(Model.Meta):
            db_table = "accounts"


class Order(Model):
    id = models.AutoField(primary_key=True)
    account = models.ForeignKey(Account, models.PROTECT)

    class Meta(Model.Meta):
        db_table = "orders"


LOGIN, STATE, AMOUNT, UNIT = ("email", "status", "dollars", 100) if OLD else ("login", "state", "cents", 1)


def create(login, cents):
    account = Account.objects.create(**{LOGIN: login, AMOUNT: int(cents) // UNIT})
    return account.id, getattr(account, STATE), account.visits


def read(id):
    account = Account.objects.get(id=id)
    return getattr(account, LOGIN), getattr(account, STATE), getattr(account, AMOUNT) * UNIT, account.visits


@transaction.atomic
def save(id, login, state, cents, visits):
    account = Account.objects.get(id=id)
    for name, value in {LOGIN: login, STATE: state, AMOUNT: int(cents) // UNIT, "visits": visits}.items():
        setattr(account, name, value)
    account.save()
    return ()


def order(id):
    return (Order.objects.create(account_id=id).id,)


for line in sys.stdin:
    name, *words = line.split()
    try:
        answer = "ok", *{"create": create, "read": read, "save": save, "order": order}[name](*words)
    except Error as error:
        diag = error.__cause__.diag
        answer = ("refused", diag.constraint_name) if diag.constraint_name else ("error", diag.sqlstate, diag.message_primary)
    print(*answer, flush=True)
