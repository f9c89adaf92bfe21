from strategies.checking.lineage import Lineage as Lineage
