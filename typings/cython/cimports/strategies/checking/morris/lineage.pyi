from strategies.checking.morris.lineage import Lineage as Lineage
