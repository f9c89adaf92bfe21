from dispatcher.lookup import Lookup as Lookup
