"""The names that order logs give their columns, as `name_key` spells them."""

import re

from autostore_env.importers.tables.columns import usual_names


def _joined(firsts: str, seconds: str) -> frozenset[str]:
    return frozenset(first + second for first in firsts.split() for second in seconds.split())


_ID_ENDINGS = "id no nr num number nbr code ref reference key nummer"
_WHEN = "date time datetime timestamp at on"
ROLE_NAMES = {
    "order": (
        usual_names("order salesorder customerorder invoice auftrag auftrags bestell bestellung", _ID_ENDINGS),
        usual_names("transaction basket shipment delivery picklist document receipt commande pedido", _ID_ENDINGS),
        usual_names("amazonorder salesdocument salesdoc verkaufsbeleg bestel ordine", _ID_ENDINGS, "vbeln incrementid")
        | _joined("n no nde node numero numerode", "commande pedido ordine"),
    ),
    "item": (
        usual_names("item sku product article artikel material part", _ID_ENDINGS, "stockcode itemsku productsku"),
        usual_names("bin", _ID_ENDINGS, "ean upc gtin barcode asin lineitemsku itemname productname"),
        usual_names("matnr sellersku merchantsku variantsku ugs internalreference orderlinesproductinternalreference")
        | usual_names("produit producto articulo articolo")
        | _joined("code reference codigo codigode codice", "article produit producto articulo articolo"),
    ),
    "quantity": (
        usual_names("quantity qty", "ordered picked shipped", "itemquantity menge anzahl pickqty pickedqty")
        | _joined("order ordered", "quantity qty"),
        usual_names("units pieces pcs count lineitemquantity quantite cantidad stuck"),
        usual_names("quantitypurchased orderlinesquantity kwmeng auftragsmenge bestellmenge qte quantita aantal"),
    ),
    "time": (
        usual_names("date time datetime timestamp datum zeit uhrzeit zeitstempel bestelldatum auftragsdatum")
        | _joined("order ordered invoice created creation pick picked ship shipped", _WHEN),
        usual_names("created day ts fecha") | _joined("transaction purchase delivery", "date time timestamp"),
        _joined("placed orderplaced ordercreated purchased sale sales document", _WHEN)
        | _joined("date time datetime", "ordered created placed purchased oforder ofpurchase")
        | _joined("date datede fecha fechade fechadel data", "commande pedido ordine")
        | usual_names("erdat erzet audat belegdatum angelegtam erstelltam kaufdatum besteldatum orderdatum heure hora"),
    ),
}
"""For each role: its usual names, then vaguer ones, then those of single programs and other languages."""
PART_NAMES = {
    "order": usual_names("store shop branch company till filiale fiscalyear year", _ID_ENDINGS),
    "item": usual_names("size color colour variant variation grosse groesse farbe taille couleur talla", "id code"),
}
"""Columns that may be a part of a role's id."""
ITEM_LISTS = usual_names("items products articles skus basket baskets transactions")
LATER_EVENT = re.compile("ship|deliver|fulfil|dispatch|versand|liefer|livraison|expedi|entrega|consegna")
NO_EVENT = re.compile(
    "expir|bestbefore|useby|birth|^dob$|^due|duedate|mhd|haltbar|ablauf|geburt|valid|since|launch|cancel|storn|void"
)
"""Dates that say nothing of when an order came."""
STATUS = re.compile(
    "(order|item|line|lineitem|financial|payment|fulfill?ment|auftrags|bestell)?(status|state)(name|text)?"
    "|(statut|etat|estado|stato)(de|dela|del|dell)?(commande|pedido|ordine)?"
)
CANCELLED = re.compile(
    "(wc|order)?(cancel(l?ed|l?ation|ad[oa])?|void(ed)?|storn(o|iert)|abgebrochen|annul(ee?|lat[oa])|anulad[oa]"
    "|geannuleerd|failed|rejected)(by[a-z]+)?"
)
"""A value of `STATUS`."""
CANCELLATION = re.compile("(is|order)?(cancell?(ed|ation)|voided|storn(o|iert))(at|on|date|am|datum|flag)?")
"""A column with a date or a yes for each cancelled order. A `Cancel Date` is none: it is the last day to ship."""
