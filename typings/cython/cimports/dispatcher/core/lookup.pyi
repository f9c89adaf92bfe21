from dispatcher.core.lookup import Lookup as Lookup
