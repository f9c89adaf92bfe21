from strategies.checking.graph import OnsetGraph as OnsetGraph
