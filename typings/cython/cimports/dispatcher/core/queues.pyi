from dispatcher.core.queues import Queues as Queues
