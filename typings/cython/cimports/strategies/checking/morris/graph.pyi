from strategies.checking.morris.graph import OnsetGraph as OnsetGraph
