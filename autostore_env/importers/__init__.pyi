from .bays.bay_file import import_brp as import_brp
from .orders.importing import ImportedOrders as ImportedOrders, import_orders as import_orders
