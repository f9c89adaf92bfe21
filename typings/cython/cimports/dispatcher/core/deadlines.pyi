from dispatcher.core.deadlines import Deadlines as Deadlines
